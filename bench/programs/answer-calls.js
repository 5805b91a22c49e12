/** Lets the benchmark call these functions in this process. One that throws ends the process. */
export function answerCalls(functions) {
  process.on('message', async ([name, ...parameters]) => {
    process.send({ result: await functions[name](...parameters) });
  });
  process.send('ready');
}
