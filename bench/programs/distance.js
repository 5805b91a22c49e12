// A relay that holds back what is sent to a server, as distance would.
import { connect, createServer } from 'node:net';

const [port, serverPort, milliseconds] = process.argv.slice(2).map(Number);

createServer({ noDelay: true }, (near) => {
  const far = connect({ port: serverPort, host: '127.0.0.1', noDelay: true }).on('error', () =>
    near.destroy(),
  );
  near.on('data', (piece) => setTimeout(() => far.write(piece), milliseconds));
  far.pipe(near.on('error', () => {}).on('close', () => far.destroy()));
}).listen(port, '127.0.0.1');
