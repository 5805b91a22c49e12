// Uploads and batches run in this page, so leaving it would end them.
const underWay = new Set();

addEventListener('beforeunload', (event) => {
  if (underWay.size > 0) event.preventDefault();
});

/** Until `work` ends, the browser asks before it leaves the page. */
export async function whileUnderWay(work) {
  const running = work();
  underWay.add(running);
  try {
    return await running;
  } finally {
    underWay.delete(running);
  }
}

export async function untilIdle() {
  while (underWay.size > 0) await Promise.allSettled(underWay);
}
