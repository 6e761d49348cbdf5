import { text } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { gated, job } from '../support/client';
import { release } from '../support/docker';
import { useStack } from '../support/stack';
import { useBrowser } from './browser';

const stack = useStack();
const arrive = useBrowser(stack);

const head = async () => (await stack.admin.get('/v1/events/latest', { limit: 1 })).until;

describe('signing in', () => {
  it('takes the link that `reprise up` prints, and puts the token in no address and no output', async () => {
    const visitor = await arrive();
    const { page } = visitor;
    const { stdout, stderr } = stack.process.output;
    await page.goto(/http\S+sign-in\S+/.exec(stdout)[0]);
    await page.waitForURL(`${stack.url}/#/`);
    await visitor.reads(visitor.region('Time')).toContain('Live');
    await visitor.reads(visitor.region('Latest requests')).toContain('No requests yet');
    await visitor.audit();

    await page.reload();
    await visitor.reads(page.getByRole('banner')).toContain('root');
    expect([stdout, stderr, ...visitor.urls].join()).not.toContain(stack.admin.token);
    await visitor.button('Sign out').click();
    await page.getByLabel('Token').waitFor();
    expect(await page.evaluate('JSON.stringify(localStorage)')).not.toContain(stack.admin.token);
  });

  it('takes a pasted token, keeps the page that was asked for, and ends when the token is revoked', async () => {
    const [user, visitor] = await Promise.all([stack.user('grace'), arrive()]);
    const { page } = visitor;
    await visitor.go('requests');
    await page.getByLabel('Token').fill('wrong');
    await page.keyboard.press('Enter');
    await visitor.reads(page.getByRole('alert')).toMatch(/token/i);
    await visitor.audit();

    await page.getByLabel('Token').fill(user.token);
    await page.keyboard.press('Enter');
    await visitor.reads(visitor.heading).toBe('Requests');
    await stack.admin.delete(`api_client_authorizations/${user.token.split('/')[1]}`);
    await visitor.reads(page.getByRole('alert')).toContain('was revoked');
    visitor.forgive(/status of 401/);
  });
});

it('a run is followed live, reused, explained, forgotten and run again', async () => {
  const ada = await stack.user('ada');
  const visitor = await arrive(ada);
  const { page } = visitor;
  const script =
    'echo begun; until [ -e /tmp/go ]; do sleep 0.05; done; echo done; mkdir /out/d; echo $N > /out/d/n';
  const work = (name, N = '1') => job(script, { name, environment: { N } });

  const first = await ada.submit(work('first'));
  await visitor.reads(visitor.row('first')).toContain('Running');
  await visitor.reads(visitor.chart('Running')).toBe('Running 1 container');
  await visitor.link('first').click();
  await visitor.reads(page.getByRole('log')).toMatch(/begun$/);
  await release(await ada.containerOf(first));
  await visitor.reads(page.getByRole('log')).toMatch(/begun \S+ done$/);
  await visitor.reads(visitor.heading).toContain('Succeeded');
  await visitor
    .reads(visitor.region('Timeline'))
    .toMatch(/Created.*Started.*Exited with 0.*Final: succeeded/);
  await visitor.reads(visitor.region('Attempts')).toMatch(/Attempt 1.*Exited 0/);

  await visitor.button('d').click();
  await visitor.button('n 2 B').click();
  await visitor.reads(page.getByLabel('Preview of d/n')).toBe('1 ');
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    visitor.button('Download d/n').click(),
  ]);
  expect([download.suggestedFilename(), await text(await download.createReadStream())]).toEqual(['n', '1\n']);

  await ada.submit(work('second'));
  await visitor.reads(visitor.region('Shares its container with')).toContain('second ada reused it');
  await visitor.audit();
  await visitor.link('second').click();
  await visitor.reads(visitor.heading).toMatch(/second Succeeded Reused/);
  await visitor.reads(visitor.region('Why')).toContain(`for ${first.uuid}`);
  await visitor.link('Overview').click();
  await visitor.reads(visitor.chart('Reuse rate')).toBe('Reuse rate 50% 1 of 2 requests');
  await visitor.audit();

  const changed = await ada.submit({ ...work('changed', '2'), priority: 0 });
  await visitor.go(`requests/${changed.uuid}`);
  await visitor.reads(visitor.region('Why').getByRole('listitem')).toBe('environment.N 1 2');

  await visitor.go(`requests/${first.uuid}`);
  await visitor.button('Forget').click();
  await visitor.reads(visitor.heading).toContain('Forgotten');
  expect((await ada.containerOf(first)).forgotten).toBe(true);
  await visitor.button('Rerun').click();
  await visitor.reads(visitor.region('Details')).toContain(`Rerun of ${first.uuid}`);
  await visitor.button('Cancel').click();
  await visitor.reads(visitor.heading).toContain('Cancelled');
});

it('a request is prioritised and cancelled, and the slider then shows every page as it was', async () => {
  const { admin } = stack;
  const visitor = await arrive(admin);
  const { page } = visitor;
  const slider = page.getByRole('slider');
  const before = await head();
  const request = await admin.submit(
    job('echo early; until [ -e /tmp/go ]; do sleep 0.05; done; echo late; sleep 600', {
      name: 'doomed',
    }),
  );
  await visitor.link('doomed').click();
  await visitor.reads(page.getByRole('log')).toContain('early');
  await visitor.button('High').click();
  await visitor.reads(visitor.region('Timeline')).toContain('Priority set to 1000');
  await page.getByLabel('Priority', { exact: true }).fill('7');
  await page.keyboard.press('Enter');
  await expect.poll(async () => (await admin.reload(request)).priority).toBe(7);
  const running = await head();
  await release(await admin.containerOf(request));
  await visitor.reads(page.getByRole('log')).toContain('late');
  await visitor.button('Cancel').click();
  await visitor.reads(visitor.heading).toContain('Cancelled');
  expect((await admin.finished(request)).request.outcome).toBe('cancelled');

  await slider.fill(String(running));
  await visitor.reads(visitor.heading).toContain('Running');
  await visitor.reads(visitor.region('The past')).toContain('Read-only');
  await visitor.reads(page.getByRole('log')).toMatch(/early$/);
  for (const name of ['Cancel', 'High']) expect(await visitor.button(name).isDisabled()).toBe(true);
  await visitor.audit();

  await page.waitForURL(`${stack.url}/#/requests/${request.uuid}?at=${running}`);
  await page.reload();
  await visitor.reads(visitor.heading).toContain('Running');
  await visitor.link('Overview').click();
  await visitor.reads(visitor.chart('CPUs')).toBe('CPUs 1 of 4 allocated');
  await visitor.reads(visitor.row('doomed')).toContain('Running');
  await visitor.link('History').click();
  const latest = page.getByRole('main').getByRole('listitem').first();
  await visitor.reads(latest).toMatch(new RegExp(`^${running} `));
  await visitor.button('Step back').dblclick();
  await visitor.reads(latest).toMatch(new RegExp(`^${running - 2} `));
  await visitor.button('Step forward').click();
  await visitor.reads(latest).toMatch(new RegExp(`^${running - 1} `));
  await slider.press('ArrowRight');
  await visitor.reads(latest).toMatch(new RegExp(`^${running} `));
  await page.getByLabel('Type of event').selectOption('RequestPrioritised');
  await page.getByRole('searchbox').fill(request.uuid);
  await expect.poll(() => page.getByRole('main').getByRole('listitem').count()).toBe(2);
  await latest.getByRole('button').first().click();
  await visitor.reads(latest).toContain('"priority": 7');
  await visitor.audit();

  await visitor.go(`requests/${request.uuid}?at=${before}`);
  await visitor.reads(page.getByRole('main')).toContain('did not exist yet');
  await page.getByLabel('Speed').selectOption('10');
  await visitor.button('Play').click();
  await visitor.region('The past').waitFor({ state: 'detached' });
  await visitor.reads(visitor.heading).toContain('Cancelled');
  await visitor.reads(visitor.region('Time')).toContain('Live');
});

it('a click on a chart, and a time that is typed, go to the past; and the theme is remembered', async () => {
  await stack.admin.submit({});
  const visitor = await arrive(stack.admin);
  const { page } = visitor;
  await visitor.button('1 week').click();
  await visitor.settled();
  await page.getByRole('figure', { name: 'Running' }).getByRole('img').click();
  await visitor.reads(visitor.region('The past')).toContain('Before the first event');
  await page.goBack();
  await visitor.region('The past').waitFor({ state: 'detached' });

  await visitor.link('History').click();
  await page.getByLabel('A time to go to').fill('2001-02-03T04:05:06');
  await visitor.button('Go to time').click();
  await page.waitForURL(`${stack.url}/#/history?at=0`);
  await visitor.reads(page.getByRole('main')).toContain('Nothing has happened yet');

  await visitor.button('Switch between light and dark').click();
  await page.reload();
  expect(await page.evaluate('getComputedStyle(document.documentElement).colorScheme')).toBe('dark');
});

it('the list is searched, filtered and paged by keyboard, in a narrow window', async () => {
  const user = await stack.user();
  for (let index = 0; index < 52; index++) await user.submit({ name: `sample ${index}.` });
  await user.submit({ name: 'other', command: ['needle'] });
  const visitor = await arrive(user, { viewport: { width: 360, height: 700 } });
  const { page } = visitor;
  const names = page.locator('tbody a');
  await visitor.audit();

  for (let stop = 0; stop < 3; stop++) await page.keyboard.press('Tab');
  await page.keyboard.press('Enter');
  await visitor.reads(names).toMatch(/^other sample 51\..* sample 3\.$/);
  await visitor.button('Older').press('Enter');
  await visitor.reads(names).toBe('sample 2. sample 1. sample 0.');
  await visitor.audit();
  await page.getByRole('searchbox').pressSequentially('NEEDLE');
  await visitor.reads(names).toBe('other');
  await visitor.button('Failed').press('Space');
  await visitor.reads(page.getByRole('main')).toContain('No request matches');
});

it("users' names, logs and files stay text", async () => {
  const markup = '<img src=x onerror=alert(1)><script>alert(2)</script>';
  const script = `echo "$M"; cd /out; echo "$M" > page.html; echo "<svg xmlns='http://www.w3.org/2000/svg' onload='alert(3)'/>" > '<b>.svg'; echo $GIF | base64 -d > dot.gif`;
  const environment = { M: markup, GIF: 'R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7' };
  const { request } = await stack.admin.run(job(script, { name: markup, environment }));
  const visitor = await arrive(stack.admin, { viewport: { width: 360, height: 700 } });
  const { page } = visitor;
  await visitor.link(markup).click();
  await visitor.reads(visitor.heading).toContain(markup);
  await visitor.reads(page.getByRole('log')).toContain(markup);
  for (const name of ['page.html', '<b>.svg', 'dot.gif'])
    await visitor.region('Output').getByText(name, { exact: true }).click();
  await visitor.reads(page.getByLabel('Preview of page.html')).toContain(markup);
  await visitor.reads(page.getByLabel('Preview of <b>.svg')).toContain("onload='alert(3)'");
  await expect.poll(() => page.getByAltText('dot.gif').evaluate((image) => image.naturalWidth)).toBe(1);
  await visitor.audit();

  const link = await stack.admin.get(`/v1/collections/${request.output_uuid}/download-link`, {
    path: 'page.html',
  });
  const opened = page.waitForEvent('download');
  await expect(page.goto(stack.url + link.path)).rejects.toThrow(/Download is starting/);
  expect((await opened).suggestedFilename()).toBe('page.html');
});

it('a page says what is wrong, and recovers by itself after an outage', async () => {
  const visitor = await arrive(stack.admin);
  const { page } = visitor;
  await visitor.go('requests/local-xvhdp-000000000000000');
  await visitor.reads(page.getByRole('alert')).toContain('was not found');
  await visitor.audit();

  await stack.restart('SIGTERM', async () => {
    await visitor.reads(visitor.region('Time')).toContain('Reconnecting');
    await visitor.link('Overview').click();
    await visitor.reads(page.getByRole('alert')).toContain('cannot be reached');
  });
  await stack.admin.submit(gated('true', { name: 'after the outage', priority: 0 }));
  await visitor.reads(visitor.row('after the outage')).toContain('Preview');
  await visitor.reads(visitor.region('Time')).toContain('Live');
  visitor.forgive(/Failed to load resource/);
});
