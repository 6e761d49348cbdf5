import { Injectable } from '@nestjs/common';
import { isUnder, locateGit, type GitLocation } from '@reprise/arvados';
import { Lookups, type Source } from '@reprise/decisions';
import { invalid, Keys, type GitTreeMount, type Repository } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { messageOf, SettingError, Settings } from '@reprise/platform';
import { Terms } from '@reprise/read-models';

const ALLOW_LIST = 'REPRISE_GIT_URLS';

/** A repository that a mount may use, and the member of the mount that named it. */
export interface Remote {
  url: string;
  field: string;
}

/** The repositories that users may mount: those that are registered, and those on the allow-list. */
@Injectable()
export class Repositories {
  private readonly allowed: GitLocation[];

  constructor(
    private readonly journal: Journal,
    private readonly lookups: Lookups,
    settings: Settings,
  ) {
    try {
      this.allowed = settings.list(ALLOW_LIST).map((url, index) => locateGit(url, `${ALLOW_LIST}[${index}]`));
    } catch (error) {
      throw new SettingError(`${messageOf(error)}.`);
    }
  }

  named(source: Source, name: string): Promise<Repository | undefined> {
    return this.lookups.any(source, {
      kind: 'repository',
      key: Keys.repositoryName(name),
      find: (finder) => finder.withTerm(Terms.repository(name)),
      test: (repository) => repository.name === name && !repository.deleted,
    });
  }

  async remoteOf(
    { git_url: url, repository_name: name, uuid = '' }: GitTreeMount,
    at: string,
  ): Promise<Remote> {
    if (url !== undefined) {
      const field = `${at}.git_url`;
      const location = locateGit(url, field);
      if (this.allowed.some((prefix) => isUnder(location, prefix))) return { url, field };
      throw invalid(
        field,
        `is not allowed: an operator can add it to ${ALLOW_LIST}, or register it with "reprise repo add"`,
      );
    }
    const field = `${at}.${name === undefined ? 'uuid' : 'repository_name'}`;
    const found = await (name === undefined
      ? this.journal.load('repository', uuid)
      : this.named(this.journal, name));
    if (!found || found.deleted)
      throw invalid(field, `the repository ${JSON.stringify(name ?? uuid)} was not found`);
    return { url: found.url, field };
  }
}
