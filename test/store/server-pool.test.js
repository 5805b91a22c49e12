import { expect, it, vi } from 'vitest';
import { deadlineIn } from '../../src/store/dialects/deadline.ts';
import { withConnection } from '../../src/store/dialects/server-pool.ts';

it('keeps a connection whose first check is late, but not one whose later check is', async () => {
  const connection = { ready: true, release: vi.fn(), discard: vi.fn() };
  const pool = { purpose: 'check', acquire: async () => connection };
  let answer;
  const lateCheck = () =>
    withConnection(pool, deadlineIn(5), () => new Promise((resolve) => (answer = resolve)));

  await expect(lateCheck()).rejects.toMatchObject({ code: 'database-unavailable' });
  answer();
  await vi.waitFor(() => expect(connection.release).toHaveBeenCalledOnce());
  expect(connection.discard).not.toHaveBeenCalled();

  await expect(lateCheck()).rejects.toMatchObject({ code: 'database-unavailable' });
  expect(connection.discard).toHaveBeenCalledOnce();
});
