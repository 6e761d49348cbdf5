import { execFileSync } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { gated, job } from '../support/client';
import { release } from '../support/docker';
import { folderWith } from '../support/processes';
import { useStack } from '../support/stack';

const DAY = 24 * 3600 * 1000;
const stack = useStack();
let user;
beforeAll(async () => void (user = await stack.user()));

const addressOf = (text) => `${createHash('md5').update(text).digest('hex')}+${Buffer.byteLength(text)}`;
const blocksDir = () => path.join(stack.dataDir, 'blocks');
const hasBlock = (address) => fs.existsSync(path.join(blocksDir(), address.slice(0, 2), address));
const isStored = (text) => hasBlock(addressOf(text));
const from = ({ portable_data_hash }) => ({ kind: 'collection', portable_data_hash });

/** Makes every block look as if nobody had touched it for so long. */
function age(days = 15) {
  const then = new Date(Date.now() - days * DAY);
  for (const shard of fs.readdirSync(blocksDir()).filter((name) => name.length === 2))
    for (const name of fs.readdirSync(path.join(blocksDir(), shard)))
      fs.utimesSync(path.join(blocksDir(), shard, name), then, then);
}

const gc = (options = {}) => stack.admin.post('/v1/gc', options);
const gcMuchLater = (options) => (age(), gc(options));
const upload = async (text) => (await user.post('/v1/blocks', Buffer.from(text))).trim();
const manifestOf = (locator) => `. ${locator} 0:${parseInt(locator.slice(33))}:file\n`;
const destroy = (uuid) => user.put(`collections/${uuid}`, { is_trashed: true, delete_at: '2000-01-01' });

async function collection(attributes = {}, text = randomUUID()) {
  return {
    text,
    ...(await user.post('collections', { manifest_text: manifestOf(await upload(text)), ...attributes })),
  };
}

/** A finished request whose output is one file, with `text` in it. */
async function result(overrides) {
  const text = randomUUID();
  const attributes = job(`printf ${text} > /out/file`, overrides);
  return { text, attributes, ...(await user.run(attributes)) };
}

describe('the trash', () => {
  it('hides a collection for 14 days, during which it can be brought back', async () => {
    const { uuid, text, ...saved } = await collection({ name: 'kept' });
    const listed = async (query) =>
      (await user.get('collections', { filters: [['uuid', '=', uuid]], ...query })).items;

    const trashed = await user.delete(`collections/${uuid}`);

    expect(Date.parse(trashed.delete_at) - Date.parse(trashed.trash_at)).toBe(14 * DAY);
    for (const id of [uuid, saved.portable_data_hash])
      expect(await user.refusal('GET', `collections/${id}`)).toMatch(/^404/);
    expect(
      await user.refusal('POST', 'container_requests', job('true', { mounts: { '/in': from(saved) } })),
    ).toMatch(/^422 .*not found/);
    expect(await listed()).toEqual([]);
    expect(await listed({ include_trash: true })).toMatchObject([{ is_trashed: true }]);

    await gcMuchLater();
    expect(await user.post(`collections/${uuid}/untrash`)).toMatchObject({
      trash_at: null,
      delete_at: null,
      name: 'kept',
    });
    expect(await user.files(uuid)).toEqual({ file: text });
  });

  it('frees a name, so that the collection comes back under another', async () => {
    const { uuid } = await collection({ name: 'twice' });
    await user.cliOk(['trash', uuid]);
    await collection({ name: 'twice' });

    expect(await user.refusal('POST', `collections/${uuid}/untrash`)).toMatch(/^422 name/);
    await user.cliOk(['untrash', uuid]);
    expect((await user.get(`collections/${uuid}`)).name).toBe(`twice (${uuid.slice(-15)})`);
  });

  it('takes a collection at trash_at, and gives nothing back after delete_at', async () => {
    const soon = new Date(Date.now() + 500).toISOString();
    const { uuid } = await collection({ trash_at: soon, delete_at: soon });

    await expect
      .poll(() => user.refusal('GET', `collections/${uuid}`, undefined, { include_trash: true }))
      .toMatch(/^404/);
    expect(await user.refusal('POST', `collections/${uuid}/untrash`)).toMatch(/^404/);
  });
});

describe('gc', () => {
  it('is for administrators, and refuses what it would be unsafe to guess at', async () => {
    expect(await user.refusal('POST', '/v1/gc')).toMatch(/^403/);
    expect(await stack.admin.refusal('POST', '/v1/gc', { dryrun: true })).toMatch(
      /^422 dryrun: is not known/,
    );
    expect((await stack.admin.cli(['gc', '--grace', '0'])).stderr).toContain(
      'grace: must be at least 60 seconds',
    );
  });

  it("removes a deleted collection's blocks, but for those that another shares, as a dry run says", async () => {
    await gcMuchLater();
    const [alone, shared] = [await collection(), await collection()];
    const twin = await collection({}, shared.text);
    await user.cliOk(['trash', '--now', alone.uuid, shared.uuid]);
    age();

    const foreseen = JSON.parse((await stack.admin.cliOk(['gc', '--dry-run', '--json'])).stdout);
    expect(foreseen.removed).toEqual({ blocks: 2, bytes: 36 + Number(alone.portable_data_hash.slice(33)) });
    expect(isStored(alone.text)).toBe(true);

    expect((await stack.admin.cliOk(['gc'])).stdout).toContain(
      `Removed 2 blocks (${foreseen.removed.bytes} B)`,
    );
    expect([isStored(alone.text), hasBlock(alone.portable_data_hash)]).toEqual([false, false]);
    expect(await user.files(twin.uuid)).toEqual({ file: shared.text });
  });

  it('keeps an upload for as long as its signature lasts', async () => {
    const text = randomUUID();
    const locator = await upload(text);
    age(13);

    await gc();

    expect(
      await user.files((await user.post('collections', { manifest_text: manifestOf(locator) })).uuid),
    ).toEqual({ file: text });
  });

  it('with a shorter grace, takes an older upload, which then cannot be saved', async () => {
    const [old, again] = [await upload(randomUUID()), randomUUID()];
    await upload(again);
    age(1);
    await upload(again);

    await gc({ grace: 3600 });

    expect(await user.refusal('POST', 'collections', { manifest_text: manifestOf(old) })).toMatch(
      /^422 .*no longer stored/,
    );
    expect(isStored(again)).toBe(true);
  });

  it('keeps what drafts, previews and running containers will read, until they are over', async () => {
    const [drafted, previewed, running] = [await collection(), await collection(), await collection()];
    const [literal, source] = [randomUUID().repeat(1000), randomUUID()];
    const repo = folderWith({ source });
    for (const args of [
      'init -q',
      'add .',
      '-c user.name=Test -c user.email=test@example.org commit -qm First',
    ])
      execFileSync('git', args.split(' '), { cwd: repo, env: { PATH: process.env.PATH } });
    await stack.admin.post('repositories', { name: 'sources', fetch_url: repo });
    const tree = { '/src': { kind: 'git_tree', repository_name: 'sources', commit: 'HEAD' } };
    const requests = [
      await user.submit(
        job('true', {
          state: 'Uncommitted',
          mounts: { '/in': from(drafted), '/text': { kind: 'text', content: literal } },
        }),
      ),
      await user.submit(job('true', { priority: 0, mounts: { '/in': from(previewed), ...tree } })),
      await user.submit(gated('true', { mounts: { '/in': from(running) } })),
    ];
    const texts = [drafted.text, previewed.text, running.text, literal, source];
    for (const { uuid } of [drafted, previewed, running]) await destroy(uuid);

    await gcMuchLater();
    expect(texts.map(isStored)).toEqual([true, true, true, true, true]);

    for (const { uuid } of requests) await user.delete(`container_requests/${uuid}`);
    await expect
      .poll(async () => (await stack.admin.get(`containers/${requests[2].container_uuid}`)).state)
      .toBe('Cancelled');
    await gcMuchLater();
    expect(texts.map(isStored)).toEqual([false, false, false, false, false]);
    expect(await user.outputOf(job('cp /src/* /out', { mounts: tree }))).toEqual({ source });
  });

  it("gives up a container's results when its last collection is deleted, and it is not reused", async () => {
    const { text, attributes, request, container } = await result();
    const second = (await user.run(attributes)).request;
    await user.cliOk(['trash', '--now', request.uuid, second.output_uuid]);
    await gcMuchLater();
    expect(await user.files(container.output)).toEqual({ file: text });

    await destroy(second.log_uuid);
    expect(await gcMuchLater({ dry_run: true })).toMatchObject({ reclaimed_containers: 1 });
    expect(await user.files(container.output)).toEqual({ file: text });
    expect(await gcMuchLater()).toMatchObject({ reclaimed_containers: 1 });

    expect((await user.get(`/v1/history/${container.uuid}`)).items.at(-1).type).toBe('ContainerReclaimed');
    expect([isStored(text), hasBlock(container.log)]).toEqual([false, false]);
    expect(await user.refusal('GET', `collections/${container.output}`)).toMatch(/^404/);
    const again = await user.run(attributes);
    expect(again.container.uuid).not.toBe(container.uuid);
    expect(await user.files(again.request.output_uuid)).toEqual({ file: text });
  });

  it('can take an output whose output_ttl is over, and leave the log collection', async () => {
    const failed = (await user.run(job('echo partial > /out/file; exit 1'))).container;
    const { text, attributes, request, container } = await result({ output_ttl: 1 });
    await expect.poll(() => user.refusal('GET', `collections/${request.output_uuid}`)).toMatch(/^404/);
    expect((await user.submit({ ...attributes, priority: 0 })).container_uuid).not.toBe(container.uuid);

    await gcMuchLater({ deleted_outputs: true });

    expect(isStored(text)).toBe(false);
    expect(await user.files(request.log_uuid)).toHaveProperty(['crunch-run.txt']);
    expect(await user.files(failed.output)).toEqual({ file: 'partial\n' });
  });

  it('never leaves a collection without its blocks, when two race with saves of old blocks', async () => {
    const texts = Array.from({ length: 60 }, () => randomUUID());
    const locators = await Promise.all(texts.map(upload));
    const other = await stack.serve(['intake']);
    age();
    const save = async (half) => {
      const answers = [];
      for (const locator of half)
        answers.push(
          await user.call('POST', 'collections', { body: { manifest_text: manifestOf(locator) } }),
        );
      return answers;
    };

    const [first, second] = await Promise.all([
      save(locators.slice(0, 30)),
      save(locators.slice(30)),
      gc(),
      gc(),
      gc(),
    ]).finally(() => other.stop());

    const answers = [...first, ...second];
    expect(answers.map(({ status }) => status)).toEqual(texts.map((text) => (isStored(text) ? 200 : 422)));
    for (const { body } of answers.filter(({ status }) => status === 200))
      expect(hasBlock(body.portable_data_hash)).toBe(true);
  });

  it('keeps all that was stored since a running container started, whatever the grace', async () => {
    const request = await user.submit(gated());
    const container = await user.until(request, 'Running');
    const text = randomUUID();
    await upload(text);
    const started = `${new Date(Date.now() - 2 * DAY).toISOString().slice(0, -1)}000000Z`;
    const backdate = (db) =>
      db
        .collection('commits')
        .updateOne(
          { events: { $elemMatch: { stream: container.uuid, type: 'ContainerStarted' } } },
          { $set: { 'events.$.time': started } },
        );
    await stack.database(backdate);
    const fresh = await stack.serve(['intake']);
    age(1);

    // Only the intake that has just started reads the earlier time, and either may answer.
    try {
      await expect
        .poll(() => gc({ grace: 60, dry_run: true }))
        .toMatchObject({ held_back_by: container.uuid, idle_since: started, removed: { blocks: 0 } });
    } finally {
      await fresh.stop();
    }
    await release(container);
    await user.finished(request);
    await gc({ grace: 60 });
    expect(isStored(text)).toBe(false);
  });

  it('does not depend on the read models being whole', async () => {
    const { uuid, text } = await collection();
    await user.get('collections');
    await stack.database(async (db) => {
      for (const { name } of await db.listCollections().toArray())
        if (/^(lists\..*\.collection|lookups\..*\.rows)$/.test(name))
          await db.collection(name).deleteMany({});
    });

    await gcMuchLater();

    expect(await user.files(uuid)).toEqual({ file: text });
  });
});

it('a keep mount is refused by name where arv-mount is not installed', async () => {
  const overrides = {
    mounts: { '/keep': { kind: 'keep' } },
    runtime_constraints: { vcpus: 1, ram: 2 ** 26, API: true },
  };

  expect(await user.refusal('POST', 'container_requests', job('true', overrides))).toMatch(
    /^422 mounts\["\/keep"\]\.kind: this host cannot provide a keep mount.*REPRISE_ARV_MOUNT/,
  );
});
