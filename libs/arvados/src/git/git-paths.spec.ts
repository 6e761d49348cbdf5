import fc from 'fast-check';
import { expect, it } from 'vitest';
import { isUnder, locateGit } from './git-url';

it("a URL that is taken to be under a prefix is under it for a URL's usual reader too", () => {
  const prefix = 'https://git.example/team';
  const piece = fc.constantFrom(...'/ / / a a . .. %2e %2F @ : ; \\ ? # - é .example'.split(' '));
  let allowed = 0;
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 6 }), (pieces) => {
      const url = prefix + pieces.join('');
      let location;
      try {
        location = locateGit(url, 'git_url');
      } catch (error) {
        return void expect(error).toMatchObject({ code: 'invalid', field: 'git_url' });
      }
      if (!isUnder(location, locateGit(prefix, 'prefix'))) return;
      allowed++;
      expect(`${new URL(url).href}/`.startsWith(`${prefix}/`), url).toBe(true);
    }),
    { numRuns: 3000 },
  );
  expect(allowed).toBeGreaterThan(100);
});
