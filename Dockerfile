ARG NODE_VERSION=22

# The full image has a compiler, for platforms on which better-sqlite3 has no prebuilt binary.
FROM node:${NODE_VERSION}-bookworm AS build
WORKDIR /opt/blobfarm
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY . .
# HEIC=1 keeps the HEIC decoder, which is under the LGPL.
ARG HEIC=0
RUN npm run build \
  && mv node_modules/libheif-js /tmp/ \
  && npm prune --omit=dev --ignore-scripts \
  && npm run --omit=dev sqlite \
  && if [ "$HEIC" = 1 ]; then mv /tmp/libheif-js node_modules/; fi \
  && chmod +x dist/cli/main.js \
  && rm -r scripts src tsconfig.json package-lock.json

FROM node:${NODE_VERSION}-bookworm-slim
COPY --from=build /opt/blobfarm /opt/blobfarm
RUN ln -s /opt/blobfarm/dist/cli/main.js /usr/local/bin/blobfarm \
  && install -d -o node -g node /var/lib/blobfarm /var/lib/blobfarm/data /var/lib/blobfarm/cache-folder

# The user "node", by number so that Kubernetes can tell that it is not root.
USER 1000:1000
WORKDIR /var/lib/blobfarm
ENV NODE_ENV=production BLOBFARM_HOST=0.0.0.0 BLOBFARM_PORT=8080

# "data" holds the token that the first start makes, and the SQLite database unless another is given.
VOLUME ["/var/lib/blobfarm/data", "/var/lib/blobfarm/cache-folder"]
# The second is for S3, which is off until BLOBFARM_S3_PORT=9000 is set.
EXPOSE 8080 9000

# Not /readyz: restarting a node does nothing for a database that is away.
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.BLOBFARM_PORT}/healthz`).then(({ ok }) => process.exit(ok ? 0 : 1))"]

ENTRYPOINT ["blobfarm"]
CMD ["serve"]
