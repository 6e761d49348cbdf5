import path from 'node:path';
import { afterEach, expect, it } from 'vitest';
import { destroyApplications, SERVICES } from '../support/application-apis';
import { folderWith, servers } from '../support/processes';
import { useStack } from '../support/stack';
import { file, manifestOf, useBuilder } from '../support/batchx-tools';
import { useBrowser } from './browser';

const stack = useStack({ REPRISE_APP_STOP_SECONDS: '0' });
const arrive = useBrowser(stack);
const builder = useBuilder();
afterEach(() => destroyApplications(stack));

it('an application is watched, flexed, stopped and started', async () => {
  const visitor = await arrive(stack.admin);
  const { page } = visitor;
  await visitor.link('Applications').click();
  await visitor.reads(page.getByRole('main')).toContain('No applications yet');
  await stack.admin.post(SERVICES, {
    name: 'site',
    version: '1',
    artifact: { id: servers.image },
    resource: { cpus: 1, memory: '32' },
    components: [{ name: 'web', launch_command: 'echo hello > index.html; exec httpd -f -p 8080' }],
    quicklinks: { Home: 'http://web-0.${SERVICE_NAME}.${USER}.${DOMAIN}:8080/', Trap: 'javascript:alert(1)' },
  });
  await visitor.reads(visitor.row('site')).toContain('1 of 1 ready');
  await visitor.audit();

  await visitor.link('site').click();
  const web = visitor.region('web');
  await visitor.reads(visitor.heading).toContain('Trap: javascript:alert(1)');
  expect(await visitor.link('Trap').count()).toBe(0);
  const published = await web.locator('a[target=_blank]').getAttribute('href');
  expect(new URL(published).hostname).toBe('127.0.0.1');
  await expect.poll(async () => (await fetch(published)).text()).toBe('hello\n');
  const { until: single } = await stack.admin.get('/v1/events/latest');

  await visitor.button('One more of web').click();
  await visitor.reads(web).toMatch(/2 of 2 ready.*web-0.*web-1/);
  await visitor.audit();
  await page.getByRole('slider').fill(String(single));
  await visitor.reads(web).toContain('1 of 1 ready');
  for (const name of ['Stop', 'One more of web']) expect(await visitor.button(name).isDisabled()).toBe(true);
  await visitor.button('Back to now').click();

  await visitor.button('One fewer of web').click();
  await visitor.reads(web).toContain('1 of 1 ready');
  await visitor.button('Stop').click();
  await visitor.reads(visitor.heading).toContain('Stopped');
  await visitor.button('Start').click();
  await visitor.reads(visitor.heading).toContain('Ready');
  await page.setViewportSize({ width: 360, height: 700 });
  await visitor.audit();
});

it("a tool's form is made from its manifest, shows faults in place, and runs the job", async () => {
  const properties = {
    texts: { type: 'array', required: true, items: file(), description: 'What to read.' },
    folder: { type: 'string', format: 'directory' },
    label: { type: 'string', pattern: '^[a-z]+$' },
    top: { type: 'integer', default: 10 },
    mode: { enum: ['fast', 'exact'] },
    tuning: { type: 'object', properties: { strict: { type: 'boolean' } } },
  };
  const manifest = manifestOf('echo', {
    schema: { input: { type: 'object', properties }, output: { type: 'object' } },
  });
  const script = `cd /batchx/input; find . -type f -name '*.txt' -exec cat {} + | sort; cp input.json /batchx/output/output.json`;
  await stack.admin.post('/batchx/v1/images', { image: await builder.tool(manifest, script) });
  const files = folderWith({ 'a b:é.txt': 'one\n', 'more/x.txt': 'three\n', 'more/deep/y.txt': 'two\n' });

  const visitor = await arrive(stack.admin);
  const { page } = visitor;
  await visitor.link('Tools').click();
  await page.getByRole('link', { name: 'echo 1.0.0' }).click();
  for (const [index, [label, name]] of [
    ['texts 1', 'a b:é.txt'],
    ['folder', 'more'],
  ].entries()) {
    const [chooser] = await Promise.all([
      page.waitForEvent('filechooser'),
      visitor.button('Upload').nth(index).click(),
    ]);
    await chooser.setFiles(path.join(files, name));
    await expect.poll(() => page.getByRole('textbox', { name: label }).inputValue()).toContain(`/${name}`);
  }
  await page.getByLabel('mode').selectOption({ label: 'exact' });
  await visitor.button('Fill in tuning').click();
  await page.getByLabel('strict').selectOption({ label: 'No' });
  await page.getByLabel('label').fill('Not so');
  await visitor.button('Run the job').click();
  await visitor
    .reads(page.locator('.field', { has: page.getByLabel('label') }))
    .toContain('must match pattern');
  visitor.forgive(/status of 422/);
  await visitor.audit();

  await page.getByLabel('label').fill('fine');
  await page.getByLabel('memory').fill('48');
  await visitor.button('Run the job').click();
  await visitor.reads(visitor.region('Job result')).toContain('SUCCEEDED');
  await visitor.reads(page.getByRole('log')).toMatch(/one \S+ three \S+ two$/);
  await visitor.reads(visitor.region('Details')).toContain('48 MiB');
  expect(JSON.parse(await page.getByLabel('Output message').innerText())).toEqual({
    texts: [expect.stringMatching(/\/a b:é\.txt$/)],
    folder: expect.stringMatching(/\/more$/),
    label: 'fine',
    top: 10,
    mode: 'exact',
    tuning: { strict: false },
  });
});

it('the API page lists every operation of the document, and finds one', async () => {
  const { paths } = await stack.admin.get('/openapi.json');
  const visitor = await arrive(stack.admin);
  const entries = visitor.page.getByRole('main').getByRole('listitem');
  await visitor.link('API').click();
  await expect.poll(() => entries.count()).toBe(Object.values(paths).flatMap(Object.keys).length);
  await visitor.page.getByRole('searchbox').fill('get /v1/overview');
  await entries.getByRole('button', { name: '/v1/overview' }).click();
  await visitor.reads(entries).toMatch(/curl .*window integer · How many seconds.*Gives 200 Overview/);
  await visitor.audit();
});
