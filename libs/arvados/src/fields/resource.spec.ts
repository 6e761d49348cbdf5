import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { timestampOf } from '@reprise/domain';
import { flag, integer, parse, plainText, timestamp, toJsonSchema } from '@reprise/schema';
import { commonFields } from './common';
import { FieldsOf } from './field';
import { resource } from './resource';
import { splitReadOnly } from './split';

const field = new FieldsOf();

const PARCEL = resource({
  name: 'Parcel',
  fields: {
    ...commonFields('link'),
    address: field.settable(plainText, {
      required: true,
      description: 'Where to.',
      value: (state) => state.to,
    }),
    weight: field.attribute(integer(1, 30), { default: 1, description: 'Kilograms.' }),
    due_at: field.attribute(timestamp.nullable(), { default: null, description: 'When.' }),
    gift: field.writeOnly(flag, 'Hides the price.'),
    stops: field.readOnly(z.array(z.string()), 'Where it has been.', (state) => state.stops),
  },
  columns: ['weight', 'due_at', 'stops'],
});

const time = timestampOf(0);
const state = {
  uuid: 'zzzzz-o0j2j-000000000000001',
  version: 2,
  createdAt: time,
  modifiedAt: time,
  modifiedBy: 'system',
  to: 'Oslo',
  stops: ['Lund'],
  attributes: { due_at: time, gift: true },
};

describe('the declaration of a resource gives', () => {
  it('the validation of its input, where null is the default', () => {
    expect(parse(PARCEL.input, { address: 'Oslo', weight: null })).toEqual({ address: 'Oslo', weight: 1 });
    expect(() => parse(PARCEL.input, { weight: 31 })).toThrow('weight: must be a whole number from 1 to 30');
    expect(() => parse(PARCEL.input, {})).toThrow('address: is required');
    expect(() => parse(PARCEL.input, { stops: [] })).toThrow('the choices are address, weight, due_at, gift');
  });

  it('its record, with the default of an attribute that is not stored, and no write-only field', () => {
    const record = PARCEL.recordOf(state);

    expect(record).toMatchObject({ etag: '2', address: 'Oslo', weight: 1, due_at: time, stops: ['Lund'] });
    expect(PARCEL.record.strict().parse(record)).toEqual(record);
    expect(record).not.toHaveProperty('gift');
  });

  it('the type of each column', () => {
    expect(PARCEL.columns).toMatchObject({ uuid: 'text', weight: 'number', due_at: 'time', stops: 'list' });
    expect(PARCEL.columns).not.toHaveProperty('address');
  });

  it('the attributes that only the system sets', () => {
    expect(splitReadOnly(PARCEL, { uuid: 'any', weight: 2, stops: [] })).toEqual({
      settable: { weight: 2 },
      readOnly: { stops: [] },
    });
  });

  it('JSON Schemas with its limits, descriptions and defaults', () => {
    const { ParcelInput } = toJsonSchema(z.array(PARCEL.input), 'input').$defs;
    const { Parcel } = toJsonSchema(z.array(PARCEL.selection), 'output').$defs;
    const weight = { type: 'integer', minimum: 1, maximum: 30 };

    expect(ParcelInput.required).toEqual(['address']);
    expect(ParcelInput.properties.weight).toEqual({
      anyOf: [weight, { type: 'null' }],
      description: 'Kilograms. Default: `1`.',
    });
    expect(Parcel.required).toEqual(['kind']);
    expect(Parcel.properties.weight).toEqual({ ...weight, description: 'Kilograms.' });
  });
});
