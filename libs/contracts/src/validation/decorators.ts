import { IsArray, IsObject, isString, ValidateBy, ValidateIf } from 'class-validator';
import { isObject } from '@reprise/domain';
import { addNestedMember, type NestedMember, type Shape } from './check-message';

const nesting =
  (holds: NestedMember['holds']) =>
  (shape: Shape, { dropsUnknown = false } = {}): PropertyDecorator =>
  (prototype, key) => {
    (holds === 'list' ? IsArray() : IsObject())(prototype, key);
    addNestedMember(prototype.constructor, { key: String(key), shape, holds, dropsUnknown });
  };

/** An object of a shape. With `dropsUnknown`, undeclared members are removed from it at every depth. */
export const Nested = nesting('one');

export const NestedList = nesting('list');

/** Objects of one shape, under keys that a user chose. */
export const NestedMap = nesting('map');

/** May be left out. Unlike `@IsOptional`, it may not be null. */
export const Omittable = (): PropertyDecorator => ValidateIf((_, value) => value !== undefined);

/** May be null. Unlike `@IsOptional`, it may not be left out. */
export const Nullable = (): PropertyDecorator => ValidateIf((_, value) => value !== null);

/** Belongs to some members of a union, which `kind` tells apart. */
export const ForKinds = (...kinds: string[]): PropertyDecorator =>
  ValidateIf(({ kind }: { kind: string }) => kinds.includes(kind));

/** `what` completes the refusal's "must be". */
export const Satisfies = (name: string, what: string, test: (value: unknown) => boolean): PropertyDecorator =>
  ValidateBy({ name, validator: { validate: test, defaultMessage: () => `$property must be ${what}` } });

/** A client's own JSON object. The bus passes it on unread, so its members are not checked here. */
export const Opaque = (): PropertyDecorator => Satisfies('opaque', 'an object', isObject);

export const IsStringList = (): PropertyDecorator =>
  Satisfies('isStringList', 'a list of strings', (value) => Array.isArray(value) && value.every(isString));

export const IsStringMap = (): PropertyDecorator =>
  Satisfies(
    'isStringMap',
    'an object of strings',
    (value) => isObject(value) && Object.values(value).every(isString),
  );
