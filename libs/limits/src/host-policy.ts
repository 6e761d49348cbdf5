import { innermost, type HostVolume } from '@reprise/domain';

const READ_ONLY = ':ro';

const withoutSlash = (path: string): string => path.replace(/(.)\/+$/, '$1');

/** What an operator lets applications do to a host. By default, nothing. */
export class HostPolicy {
  /** Whether each allowed folder may be written to. */
  readonly folders: ReadonlyMap<string, boolean>;

  /** Each of `paths` is a folder, or a folder and `:ro`. `privileged` holds user names, or `*`. */
  constructor(
    paths: string[],
    private readonly privileged: string[],
  ) {
    this.folders = new Map(
      paths.map((path) =>
        path.endsWith(READ_ONLY)
          ? [withoutSlash(path.slice(0, -READ_ONLY.length)), false]
          : [withoutSlash(path), true],
      ),
    );
  }

  static from(settings: { list(name: string): string[] }): HostPolicy {
    return new HostPolicy(
      settings.list('REPRISE_APP_HOST_PATHS'),
      settings.list('REPRISE_APP_PRIVILEGED_USERS'),
    );
  }

  whyNotVolume({ source, readOnly }: HostVolume): string | undefined {
    const folder = innermost(withoutSlash(source), this.folders.keys());
    if (folder === undefined) return `the host path ${source} is not under one in REPRISE_APP_HOST_PATHS`;
    return readOnly || this.folders.get(folder)
      ? undefined
      : `REPRISE_APP_HOST_PATHS allows the host path ${source} only read-only`;
  }

  whyNotPrivileged(username: string): string | undefined {
    return this.privileged.includes('*') || this.privileged.includes(username)
      ? undefined
      : `a privileged container needs ${username} to be in REPRISE_APP_PRIVILEGED_USERS`;
  }
}
