import { z } from 'zod';
import type { States } from '@reprise/domain';
import { commonFields } from '../fields/common';
import { FieldsOf } from '../fields/field';
import { resource } from '../fields/resource';
import { resources } from './container';

const partitions = z.array(z.string());

const nodes = z.array(z.object({ capacity: resources, partitions }));

const field = new FieldsOf<States['executor']>();

export const EXECUTOR = resource({
  name: 'ExecutorRecord',
  fields: {
    ...commonFields<States['executor']>('executor'),
    name: field.readOnly(z.string(), 'Its name, for people.', ({ offer }) => offer.name),
    capacity: field.readOnly(resources, 'What it offers to containers.', ({ offer }) => offer.capacity),
    partitions: field.readOnly(partitions, 'The partitions that it serves.', ({ offer }) => offer.partitions),
    slurm: field.readOnly(
      z.object({ nodes }).optional(),
      'Each kind of machine in its cluster, if it hands containers to Slurm.',
      ({ offer }) => offer.slurm,
    ),
    kubernetes: field.readOnly(
      z.object({ nodes, features: z.array(z.string()) }).optional(),
      'Each kind of node in its cluster, and the optional features that it provides, if it runs containers as pods.',
      ({ offer }) => offer.kubernetes,
    ),
    swarm: field.readOnly(
      z.object({ id: z.string(), manager: z.boolean() }).optional(),
      'The Docker swarm that its engine is in, if any.',
      ({ offer }) => offer.swarm,
    ),
    present: field.readOnly(z.boolean(), 'Whether it holds a lease.', ({ present }) => present),
  },
  columns: ['name', 'present'],
});
