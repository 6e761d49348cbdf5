// Runs in a test network. Its parent hands it sockets that listen on the machine's loopback, and it
// joins each connection to an address in the test network. It ends when its parent does.
import net from 'node:net';

process.on('disconnect', () => process.exit());
process.on('message', (target, server) => {
  server.on('connection', (near) => {
    const far = net.connect({ ...target, noDelay: true });
    near.setNoDelay();
    near.on('error', () => far.destroy()).pipe(far);
    far.on('error', () => near.destroy()).pipe(near);
  });
  process.send('forwarding');
});
