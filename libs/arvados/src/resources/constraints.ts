import { z } from 'zod';
import type { Range } from '@reprise/domain';
import {
  describedAs,
  failed,
  filledText,
  flag,
  integer,
  listOf,
  oneOf,
  optional,
  orElse,
  parsedBy,
  parseWithin,
  plainText,
  refuse,
  strictObject,
} from '@reprise/schema';

/** A number, or an inclusive range. */
function amount(min: number): z.ZodType<number | Range, number | Range> {
  const one = integer(min);
  const several = listOf(one);
  return parsedBy(z.union([one, z.tuple([one, one])]), (value, context) => {
    if (!Array.isArray(value)) return parseWithin(context, one, value);
    const range = parseWithin(context, several, value);
    if (failed(context) || (range.length === 2 && range[0]! <= range[1]!)) return range;
    return refuse(context, 'a range must be two numbers, the lower first');
  });
}

const gpu = strictObject(
  optional({
    stack: oneOf('cuda', ''),
    device_count: integer(0),
    driver_version: plainText,
    hardware_target: orElse(listOf(plainText), []),
    vram: integer(0),
  }),
).describe("How Arvados's clients ask for `gpus`. All but the stack and the count are hints.");

const CONSTRAINTS = optional({
  vcpus: amount(1).describe('CPUs, as a number or an inclusive range. Required to commit.'),
  ram: amount(1).describe('Bytes of memory, as a number or an inclusive range. Required to commit.'),
  gpus: amount(0).describe('GPUs, as a number or an inclusive range.'),
  API: flag.describe('Gives the container a token, and a way to reach this API.'),
  internet: flag.describe('Gives the container a network.'),
  clock: flag.refine(Boolean, 'cannot be false: a container can always read the clock'),
  keep_cache_ram: integer(0).describe('A hint, with no effect.'),
  keep_cache_disk: integer(0).describe('A hint, with no effect.'),
});

export const runtimeConstraints = strictObject({ gpu: gpu.optional(), ...CONSTRAINTS })
  .transform(({ gpu: devices, ...rest }, context) => {
    if (!devices?.device_count) return rest;
    if (rest.gpus !== undefined) return refuse(context, 'cannot have both gpu and gpus');
    return { ...rest, gpus: devices.device_count };
  })
  .pipe(describedAs(z.object(CONSTRAINTS)));

export const schedulingParameters = strictObject(
  optional({
    partitions: orElse(listOf(filledText), []).describe('It runs on an executor that serves any of these.'),
    max_run_time: integer(0).describe('Seconds after which it is stopped. 0 is no limit.'),
    preemptible: flag.describe(
      'Where the operator has turned preemption on, the container may be stopped for other work, and run again.',
    ),
    supervisor: flag.describe('A hint, with no effect.'),
  }),
);
