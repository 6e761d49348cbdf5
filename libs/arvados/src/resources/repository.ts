import type { Repository } from '@reprise/domain';
import { matching } from '@reprise/schema';
import { commonFields } from '../fields/common';
import { FieldsOf } from '../fields/field';
import { resource } from '../fields/resource';
import { gitUrl } from '../git/git-url';

const repositoryName = matching(
  (value) => value.length <= 128 && /^\w[\w.-]*(\/\w[\w.-]*)*$/.test(value),
  'a name such as tools or team/tools: up to 128 letters, digits, ".", "_", "-" and "/"',
);

const field = new FieldsOf<Repository>();

export const REPOSITORY = resource({
  name: 'Repository',
  fields: {
    ...commonFields<Repository>('repository', ({ user }) => user),
    name: field.settable(repositoryName, {
      required: true,
      description: 'The `repository_name` by which a `git_tree` mount refers to it.',
      value: ({ name }) => name,
    }),
    fetch_url: field.settable(gitUrl, {
      required: true,
      description: 'Where git fetches it.',
      value: ({ url }) => url,
    }),
  },
  columns: ['name', 'fetch_url'],
});
