import { defineConfig } from 'vitest/config';

// Node reads that file at every start, which can take 0.1 s. The tests start thousands, and stay on loopback.
delete process.env.NODE_EXTRA_CA_CERTS;

// A third worker uses the time in which the other two wait for leases, heartbeats and databases.
export default defineConfig({
  test: { include: ['test/**/*.test.js'], testTimeout: 60_000, hookTimeout: 120_000, maxWorkers: 3 },
});
