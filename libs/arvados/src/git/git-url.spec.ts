import { expect, it } from 'vitest';
import { isUnder, locateGit } from './git-url';

it.each([
  ['https://git.example.org/lab/tools.git', 'https://GIT.example.org/lab/', true],
  ['https://git.example.org/lab', 'https://git.example.org/lab', true],
  ['https://git.example.org/laboratory', 'https://git.example.org/lab', false],
  ['https://git.example.org.example.net/lab', 'https://git.example.org', false],
  ['https://git.example.org:8443/lab', 'https://git.example.org', false],
  ['http://git.example.org/lab', 'https://git.example.org', false],
  ['git@git.example.org:lab/tools.git', 'git@git.example.org:lab', true],
  ['git@git.example.org:/lab/tools.git', 'git@git.example.org:lab', false],
  ['ssh://other@git.example.org/lab', 'ssh://git@git.example.org', false],
  ['file:///srv/git/my tools', '/srv/git', true],
])('%s is under %s: %s', (url, prefix, expected) => {
  expect(isUnder(locateGit(url, 'url'), locateGit(prefix, 'prefix'))).toBe(expected);
});

it.each([
  ['--upload-pack=program', 'must be a URL'],
  ['ext::program', 'must be a URL'],
  ['ftp://git.example.org/lab', 'must be a URL'],
  ['relative/path', 'must be a URL'],
  ['ssh://-oOption=value/lab', 'has no valid host name'],
  ['git@git.example.org:-option', 'starts with "-"'],
  ['https://token@git.example.org/lab', 'must not hold credentials'],
  ['ssh://git:word@git.example.org/lab', 'must not hold credentials'],
  ['https://git.example.org/lab?token=1', 'must not hold'],
  ['https://git.example.org/lab\n', 'must not hold'],
  ['https://git.example.org/lab/../other', '".."'],
  ['https://git.example.org/lab/%2E%2e/other', '".."'],
  ['file://host/srv/git', 'must start with file:///'],
])('%j is refused', (url, cause) => {
  expect(() => locateGit(url, 'url')).toThrow(cause);
});
