import { fields, matching } from '@reprise/domain';
import { gitUrl } from './git-url';

const name = matching(
  (value) => value.length <= 128 && /^\w[\w.-]*(\/\w[\w.-]*)*$/.test(value),
  'a name such as tools or team/tools: up to 128 letters, digits, ".", "_", "-" and "/"',
);

export const readRepository = fields<{ name: string; fetch_url: string }, 'name' | 'fetch_url'>(
  { name, fetch_url: gitUrl },
  ['name', 'fetch_url'],
);
