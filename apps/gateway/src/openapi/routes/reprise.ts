import { BYTES, LINES, TEXT, type Descriptions, type Names } from '../operation';

const USAGE: Names = ['since', 'until@time', 'user', 'container'];

export const REQUESTS: Descriptions = {
  'GET /v1/requests': [
    'Search requests, the newest first.',
    { query: ['search', 'only', 'container', 'before', 'limit', 'as_of'], gives: 'RequestPage' },
  ],
  'GET /v1/requests/{uuid}/watch': [
    'Follow a request and its container until it is Final.',
    { gives: LINES },
  ],
  'POST /v1/requests/{uuid}/rerun': ["Run a request's computation again.", { gives: 'ContainerRequest' }],
  'GET /v1/why/{uuid}': 'Explain why a request or an application ran, waits or was reused.',
  'GET /v1/containers/{uuid}/log/{file}': [
    'Read stdout.txt, stderr.txt or crunch-run.txt.',
    { query: ['offset', 'follow'], gives: TEXT },
  ],
  'POST /v1/containers/{uuid}/forget': ['Withdraw a result from reuse.', { body: ['reason'] }],
  'GET /v1/containers/{uuid}/stored/{address}': ['Read a large json or text mount.', { gives: BYTES }],
};

export const FILES: Descriptions = {
  'GET /v1/collections/{id}/files': [
    'List a folder of a collection, which a UUID or a hash names.',
    { query: ['path', 'offset', 'limit'], gives: 'FolderPage' },
  ],
  'GET /v1/collections/{id}/file': ['Read a file. It honours Range.', { query: ['path!'], gives: BYTES }],
  'GET /v1/collections/{id}/download-link': [
    'Get a link that gives one file, with no token, for a minute.',
    { query: ['path!'], gives: 'TemporaryLink' },
  ],
  'GET /v1/download': ['Follow a download link.', { query: ['ticket!'], gives: BYTES }],
  'GET /v1/collections/{id}/diff/{other}': 'List the files that differ between two collections.',
  'POST /v1/blocks': ['Store a block, and get its signed locator.', { body: BYTES, gives: TEXT }],
};

export const USAGE_AND_LOAD: Descriptions = {
  'GET /v1/overview': [
    "Read the queue, running work, reuse and hosts' load over time.",
    { query: ['window', 'steps', 'as_of'], gives: 'Overview' },
  ],
  'GET /v1/usage': ['Total the compute that each user used and saved.', { query: USAGE }],
  'GET /v1/usage/intervals': ['List allocation intervals.', { query: USAGE, gives: LINES }],
};

export const OPERATIONS: Descriptions = {
  'POST /v1/gc': [
    'Remove the blocks that nothing needs.',
    { body: ['dry_run', 'grace', 'deleted_outputs'], admin: true },
  ],
  'GET /v1/poison': [
    'List the messages from NATS that could not be handled.',
    { query: ['before@sequence', 'limit'], admin: true },
  ],
  'POST /v1/republish': [
    'Publish a range of events again.',
    { body: ['subject!', 'from', 'to'], admin: true },
  ],
  'GET /healthz': 'Learn whether the gateway can do its job.',
};

export const CONSOLE: Descriptions = {
  'GET /': ["Load the console's page.", { gives: 'text/html' }],
  'GET /assets/{name}': ["Load one of the console's files.", { gives: '*/*' }],
  'GET /openapi.json': 'Read this document.',
  'POST /v1/sign-in/links': ['Get a link that signs a browser in, for an hour.', { gives: 'TemporaryLink' }],
  'POST /v1/sign-in': ["Exchange a sign-in link's code for the token.", { body: ['code!'] }],
};
