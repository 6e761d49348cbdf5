// A TCP proxy that runs inside a test network. The parent process passes in sockets that listen on the machine's
// loopback, and each connection is forwarded to an address in the test network. The proxy exits with its parent.
import net from 'node:net';

process.on('disconnect', () => process.exit());
process.on('message', (target, server) => {
  server.on('connection', (incoming) => {
    const outgoing = net.connect({ ...target, noDelay: true });
    incoming.setNoDelay();
    incoming.on('error', () => outgoing.destroy()).pipe(outgoing);
    outgoing.on('error', () => incoming.destroy()).pipe(incoming);
  });
  process.send('forwarding');
});
