// Joins two networks through Unix sockets: `relay.mjs FROM TO...`, each a loopback port or a socket's path.
import { once } from 'node:events';
import net from 'node:net';

const addressOf = (word) => (/^\d+$/.test(word) ? { host: '127.0.0.1', port: Number(word) } : { path: word });

for (const words = process.argv.slice(2); words.length > 0;) {
  const [from, to] = words.splice(0, 2).map(addressOf);
  const server = net.createServer({ noDelay: true }, (near) => {
    const far = net.connect({ ...to, noDelay: true });
    near.on('error', () => far.destroy()).pipe(far);
    far.on('error', () => near.destroy()).pipe(near);
  });
  await once(server.listen(from), 'listening');
}
console.log('relaying');
