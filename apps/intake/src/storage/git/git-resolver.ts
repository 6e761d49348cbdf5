import { Injectable } from '@nestjs/common';
import { EMPTY_HASH, invalid, type GitTreeMount, type ResolvedGitMount } from '@reprise/domain';
import { relativePath } from '@reprise/manifests';
import { GitFailure, type Git } from './git';
import { Mirrors } from './mirrors';
import { Repositories, type Remote } from './repositories';
import { commitsIn, isFixed, objectsAt, revisionsOf, type GitObject, type Revisions } from './revisions';
import { TreeStore } from './tree-store';

export interface GitResolution {
  /** What a new container gets. */
  newest: ResolvedGitMount;
  /**
   * The rest of a range, newest first. These only match stored results by git hash, so their content is not
   * stored.
   */
  older: ResolvedGitMount[];
}

const mountOf = ({ type, id }: GitObject, hash: string): ResolvedGitMount => ({
  kind: 'git_tree',
  [type]: id,
  portable_data_hash: hash,
});

/** Turns a failure of git into a refusal that names a field. */
const refusingAs =
  (field: string, what: string) =>
  (error: unknown): never => {
    throw error instanceof GitFailure ? invalid(field, `${what}: ${error.message}`) : error;
  };

/** Resolves a `git_tree` mount to the tree or blob at its path. */
@Injectable()
export class GitResolver {
  constructor(
    private readonly repositories: Repositories,
    private readonly mirrors: Mirrors,
    private readonly trees: TreeStore,
  ) {}

  async resolve(mount: GitTreeMount, field: string): Promise<GitResolution> {
    const revisions = revisionsOf(mount, field);
    const path = relativePath(mount.path);
    if (/[\r\n]/.test(path)) throw invalid(`${field}.path`, 'must not hold a line break');
    const remote = await this.repositories.remoteOf(mount, field);

    const { git, commits } = await this.find(remote, revisions).catch(
      refusingAs(remote.field, 'the repository cannot be read'),
    );
    const asked = JSON.stringify(revisions.words.join(' '));
    if (commits.length === 0) throw invalid(revisions.field, `${asked} names no commit of the repository`);
    const [newest, ...older] = await objectsAt(git, commits, path).catch(
      refusingAs(`${field}.path`, 'cannot be looked up'),
    );
    if (!newest)
      throw invalid(`${field}.path`, `${JSON.stringify(mount.path)} is not a file or a folder in ${asked}`);

    const hash = await this.trees
      .store(git, newest)
      .catch(refusingAs(field, `the ${newest.type} cannot be mounted`));
    return { newest: mountOf(newest, hash), older: older.map((object) => mountOf(object, EMPTY_HASH)) };
  }

  private async find({ url }: Remote, revisions: Revisions): Promise<{ git: Git; commits: string[] }> {
    const git = await this.mirrors.open(url);
    if (isFixed(revisions)) {
      const commits = await commitsIn(git, revisions);
      // A fetch that was cut short may have brought the commit and not yet its files.
      const whole = commits.length > 0 && (await hasAllObjects(git, commits));
      if (whole) return { git, commits };
    }
    await this.mirrors.fetch(git, url);
    return { git, commits: await commitsIn(git, revisions) };
  }
}

function hasAllObjects(git: Git, commits: string[]): Promise<boolean> {
  return git.text(['rev-list', '--objects', '--quiet', ...commits, '--not', '--all']).then(
    () => true,
    () => false,
  );
}
