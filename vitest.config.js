import { defineConfig } from 'vitest/config';

// A third worker uses the time in which the other two wait for leases, heartbeats and databases.
export default defineConfig({
  test: { include: ['test/**/*.test.js'], testTimeout: 60_000, hookTimeout: 120_000, maxWorkers: 3 },
});
