import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { ACTIONS, ALL_EVENTS, PublicSubjects } from '@reprise/contracts';
import { CHECKOUT } from './processes';

// Every way in from outside, found in the code, so that a new one is tried without anyone listing it.
// An entrance's `attempt(site, visitor, id)` aims it at one object, and gives `{ verdict, body }`.

const require = createRequire(import.meta.url);
const { RequestMethod } = require('@nestjs/common');

function verdictOf(status) {
  if (status === 401) return 'unauthenticated';
  return status < 400 ? 'accepted' : status < 500 ? 'refused' : 'failed';
}

function route(method, template, isPublic) {
  const attempt = async ({ url, ids }, { token }, id) => {
    const filled = template
      .replace(/:locator\(.*\)/, ids.hash)
      .replace(':file', 'stdout.txt')
      .replace(/:\w+/g, id);
    const leave = new AbortController();
    const response = await fetch(url + filled, {
      method,
      signal: leave.signal,
      headers: { ...(token && { authorization: `Bearer ${token}` }), 'content-type': 'application/json' },
      body: ['GET', 'HEAD'].includes(method) ? undefined : '{}',
    });
    const endless = response.headers.get('content-type')?.startsWith('text/event-stream');
    return {
      verdict: verdictOf(response.status),
      body: endless ? (leave.abort(), '') : await response.text(),
    };
  };
  return { name: `${method} ${template}`, isPublic, takesId: /:(?!locator)/.test(template), attempt };
}

function routes() {
  const root = path.join(CHECKOUT, 'dist/apps/gateway/src');
  const files = fs.readdirSync(root, { recursive: true }).filter((file) => file.endsWith('.controller.js'));
  const controllers = files
    .flatMap((file) => Object.values(require(path.join(root, file))))
    .filter((each) => typeof each === 'function' && Reflect.hasMetadata('path', each));
  return controllers.flatMap((controller) =>
    Object.values(Object.getOwnPropertyDescriptors(controller.prototype))
      .map(({ value }) => value)
      .filter((handler) => handler && Reflect.hasMetadata('method', handler))
      .flatMap((handler) =>
        [Reflect.getMetadata('path', handler)]
          .flat()
          .map((tail) =>
            route(
              RequestMethod[Reflect.getMetadata('method', handler)].replace('ALL', 'GET'),
              path.posix.join('/', Reflect.getMetadata('path', controller), tail).replace(/(?<=.)\/$/, ''),
              Reflect.getMetadata('public', handler) === true,
            ),
          ),
      ),
  );
}

function answered(answer) {
  const { status = 'accepted', code, field } = answer;
  const failed = ['internal', 'unavailable'].includes(code) && 'failed';
  const verdict = field === 'token' ? 'unauthenticated' : status === 'accepted' ? status : 'refused';
  return { verdict: failed || verdict, body: JSON.stringify(answer) };
}

const MESSAGES = {
  submit: (id) => ({ container_request: { owner_uuid: id } }),
  update: (id) => ({ uuid: id, container_request: { name: 'taken' } }),
  cancel: (id) => ({ uuid: id }),
};

/** These take no token. A NATS account is granted the subjects that name one owner: here, the visitor. */
const SUBJECTS_OF_AN_OWNER = [
  [PublicSubjects.read('OWNER', 'REQUEST'), true],
  [PublicSubjects.read('OWNER', ALL_EVENTS), false],
].map(([name, takesId]) => ({
  name,
  isPublic: true,
  takesId,
  attempt: async ({ wire }, { uuid }, id) =>
    answered(await wire.ask(name.replace('OWNER', uuid).replace('REQUEST', id), { wait_seconds: 0 })),
}));

const SUBJECTS = {
  request: ACTIONS.map((action) => ({
    name: PublicSubjects.request(action),
    takesId: true,
    attempt: async ({ wire }, { token }, id) =>
      answered(await wire.send(action, { id: randomUUID(), token, ...MESSAGES[action](id) })),
  })),
  // It judges no token. It tells whoever repeats the one that was in the message, even if that has expired.
  outcome: {
    name: PublicSubjects.outcome(),
    isPublic: true,
    takesId: true,
    attempt: async ({ wire, ticket }, { token }) =>
      answered(await wire.ask(PublicSubjects.outcome(), { ...ticket, token, wait_seconds: 0 })),
  },
  read: SUBJECTS_OF_AN_OWNER,
  event: {
    name: PublicSubjects.event('OWNER', 'KIND', 'UUID', 'TYPE'),
    isPublic: true,
    attempt: async ({ heard }, { uuid }) =>
      answered({
        events: heard.filter(({ subject }) => subject.split('.')[2] === uuid).map((event) => event.json()),
      }),
  },
};

export const entrances = [
  ...routes(),
  ...Object.keys(PublicSubjects).flatMap((kind) => {
    if (!SUBJECTS[kind]) throw new Error(`Nothing here tries the public subject "${kind}".`);
    return SUBJECTS[kind];
  }),
];
