import fc from 'fast-check';
import { expect, it } from 'vitest';
import { demultiplex } from './frames';

it("the engine's frames come apart the same wherever chunks are cut", async () => {
  const frames = fc.array(fc.tuple(fc.constantFrom(1, 2), fc.uint8Array({ maxLength: 20 })));
  await fc.assert(
    fc.asyncProperty(frames, fc.integer({ min: 1, max: 30 }), async (sent, size) => {
      const wire = Buffer.concat(
        sent.flatMap(([stream, bytes]) => [Buffer.from([stream, 0, 0, 0, 0, 0, 0, bytes.length]), bytes]),
      );
      const chunks = Array.from({ length: Math.ceil(wire.length / size) }, (_, index) =>
        wire.subarray(index * size, (index + 1) * size),
      );
      const got = { stdout: [], stderr: [] };
      for await (const { stream, bytes } of demultiplex(chunks)) got[stream].push(...bytes);

      const of = (wanted) => sent.flatMap(([stream, bytes]) => (stream === wanted ? [...bytes] : []));
      expect(got).toEqual({ stdout: of(1), stderr: of(2) });
    }),
  );
});
