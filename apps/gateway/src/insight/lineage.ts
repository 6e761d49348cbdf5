import { Injectable } from '@nestjs/common';
import { EMPTY_HASH, type Container, type Kind, type States } from '@reprise/domain';
import { audienceKey, programDigestOf, stateOf, ListRows, type ListGeneration } from '@reprise/read-models';
import type { Call } from '../http/call';
import type { Reach } from './schemas';

const MAX_REACH = 1000;
const NEIGHBOURS = 20;

/** Finds related containers and requests, among those that the caller may read. */
@Injectable()
export class Lineage {
  constructor(private readonly listRows: ListRows) {}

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
    const consumers: Reach['consumers'] = [];
    const reached = new Map([[container.uuid, container]]);
    for (const { uuid, output, finishedAt } of reached.values()) {
      if (!output || output.hash === EMPTY_HASH || consumers.length > MAX_REACH) continue;
      for (const consumer of await find(
        generation,
        call,
        'container',
        { inputs: output.hash, created_at: { $gte: finishedAt } },
        MAX_REACH + 1,
        1,
      )) {
        if (reached.has(consumer.uuid)) continue;
        reached.set(consumer.uuid, consumer);
        consumers.push({ container: consumer.uuid, consumed: uuid, state: consumer.status });
      }
    }
    return {
      requests: requests.slice(0, MAX_REACH).map(({ uuid }) => uuid),
      consumers: consumers.slice(0, MAX_REACH),
      truncated: Math.max(requests.length, consumers.length) > MAX_REACH,
    };
  }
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
