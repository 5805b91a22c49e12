import { Agent } from 'node:http';
import { open } from '../../test/support/client.js';

const agent = new Agent({ keepAlive: true, timeout: 2000 });

export function insist(isRight, complaint) {
  if (!isRight) throw new Error(`Wrong answer: ${complaint}.`);
}

/** Sends the request once and checks the answer. Gives the size of the answer on the wire. */
export async function verify(server, { path, headers, status = 200, body, tier }) {
  const answer = await open(server.url + path, { headers, agent });
  const received = (await answer.read()).body;
  const subject = `${server.name} answered ${path}`;
  insist(answer.status === status, `${subject} with ${answer.status}, not ${status}`);
  insist(received.equals(body), `${subject} with other bytes`);
  // A peer repeats the Cache-Status that it was given.
  const isNode = server.cached !== undefined;
  insist(!isNode || !tier || answer.tier === tier, `${subject} from ${answer.tier}, not ${tier}`);

  const { statusMessage, rawHeaders } = answer.stream;
  return `HTTP/1.1 ${status} ${statusMessage}\r\n${rawHeaders.join('..')}\r\n\r\n`.length + body.length;
}

/** A few at a time. Gives their sizes on the wire. */
export async function verifyAll(server, requests) {
  const sizes = [];
  const queue = requests.entries();
  const work = async () => {
    for (const [index, request] of queue) sizes[index] = await verify(server, request);
  };
  await Promise.all(Array.from({ length: 16 }, work));
  return sizes;
}
