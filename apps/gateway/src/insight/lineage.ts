import { Injectable } from '@nestjs/common';
import { foldersOf } from '@reprise/access';
import { BlockStore } from '@reprise/blocks';
import { EMPTY_HASH, MAX_DEPENDENCIES, type Container, type Kind, type States } from '@reprise/domain';
import { audienceKey, programDigestOf, stateOf, ListRows, type ListGeneration } from '@reprise/read-models';
import type { Call } from '../http/call';
import type { Reach } from './schemas';

const MAX_REACH = 1000;
const NEIGHBOURS = 20;

/** Finds related containers and requests, among those that the caller may read. */
@Injectable()
export class Lineage {
  constructor(
    private readonly listRows: ListRows,
    private readonly blocks: BlockStore,
  ) {}

  /** A few earlier containers that may resemble this one: those with its fingerprint, other runs of its program, and the latest. */
  async earlierThan(call: Call, container: Container): Promise<Container[]> {
    const generation = await this.listRows.at(call.position);
    const earlier = { created_at: { $lte: container.createdAt }, born: { $lt: container.createdPosition } };
    const found = await Promise.all(
      [{ fingerprint: container.fingerprint }, { kin: programDigestOf(container) }, {}].map((criterion) =>
        find(generation, call, 'container', { ...criterion, ...earlier }, NEIGHBOURS, -1),
      ),
    );
    return [...new Map(found.flat().map((each) => [each.uuid, each])).values()];
  }

  /** The request for which a container was made. */
  async originOf(call: Call, container: Container): Promise<string | null> {
    const made = {
      attempted_container_uuids: container.uuid,
      born: { $lt: container.createdPosition },
      reused: false,
    };
    const rows = (await this.listRows.at(call.position)).rows('request');
    const origin = await rows.findOne(
      { ...made, audience: audienceKey(call.caller) },
      { projection: { _id: 1 }, hint: { attempted_container_uuids: 1 } },
    );
    return origin?._id ?? null;
  }

  async reachOf(call: Call, container: Container): Promise<Reach> {
    const generation = await this.listRows.at(call.position);
    const requests = await find(
      generation,
      call,
      'request',
      { attempted_container_uuids: container.uuid },
      MAX_REACH + 1,
      1,
    );
    const gathering = await this.gatheringSince(generation, call, container);
    const consumers: Reach['consumers'] = [];
    const reached = new Map([[container.uuid, container]]);
    for (const { uuid, output, finishedAt } of reached.values()) {
      if (!output || output.hash === EMPTY_HASH || consumers.length > MAX_REACH) continue;
      const later = { created_at: { $gte: finishedAt } };
      const gathered = await gatherersOf(generation, call, uuid, gathering);
      const conditions = [
        { inputs: output.hash },
        ...(gathered.length > 0 ? [{ _id: { $in: gathered } }] : []),
      ];
      const found = await Promise.all(
        conditions.map((each) =>
          find(generation, call, 'container', { ...each, ...later }, MAX_REACH + 1, 1),
        ),
      );
      for (const consumer of found.flat()) {
        if (reached.has(consumer.uuid)) continue;
        reached.set(consumer.uuid, consumer);
        consumers.push({ container: consumer.uuid, consumed: uuid, state: consumer.status });
      }
    }
    return {
      requests: requests.slice(0, MAX_REACH).map(({ uuid }) => uuid),
      consumers: consumers.slice(0, MAX_REACH),
      truncated: Math.max(requests.length, consumers.length) > MAX_REACH || !gathering.isWhole,
    };
  }

  /** An `outputs` mount has a hash of its own, so its inputs are known only from its request. */
  private async gatheringSince(
    generation: ListGeneration,
    call: Call,
    container: Container,
  ): Promise<Gathering> {
    const since = { gathers: true, changed: { $gt: container.createdPosition } };
    const requests = await find(generation, call, 'request', since, MAX_REACH + 1, 1);
    const containers = new Map<string, string[]>();
    let [isWhole, budget] = [requests.length <= MAX_REACH, MAX_DEPENDENCIES.most];
    for (const { attributes, attempts } of requests) {
      for (const mount of Object.values(attributes.mounts)) {
        if (mount.kind !== 'outputs') continue;
        if (budget < 0 || (mount.stored && !(await this.blocks.has(mount.stored)))) {
          isWhole = false;
          continue;
        }
        const mounted = Object.values(await foldersOf(mount, this.blocks));
        budget -= mounted.length * attempts.length;
        for (const request of mounted)
          if (!containers.get(request)?.push(...attempts)) containers.set(request, [...attempts]);
      }
    }
    return { containers, isWhole };
  }
}

interface Gathering {
  /** By request, the containers that had its output in an `outputs` mount. */
  containers: Map<string, string[]>;
  /** False if there were too many such mounts to read, or `gc` has removed the map of one. */
  isWhole: boolean;
}

/** The containers that had the output of `container` in an `outputs` mount. */
async function gatherersOf(
  generation: ListGeneration,
  call: Call,
  container: string,
  { containers }: Gathering,
): Promise<string[]> {
  if (containers.size === 0) return [];
  const requests = await find(generation, call, 'request', { container_uuid: container }, MAX_REACH, 1);
  return [...new Set(requests.flatMap(({ uuid }) => containers.get(uuid) ?? []))];
}

async function find<K extends Kind>(
  generation: ListGeneration,
  call: Call,
  kind: K,
  condition: object,
  limit: number,
  order: 1 | -1,
): Promise<States[K][]> {
  const options = { sort: { created_at: order }, limit, projection: { data: 1 } };
  const rows = await generation
    .rows(kind)
    .find({ ...condition, audience: audienceKey(call.caller) }, options)
    .toArray();
  return rows.map((row) => stateOf<States[K]>(row));
}
