import { validateSync, type ValidationError } from 'class-validator';
import { invalid, isObject, member, own, Refusal } from '@reprise/domain';

/** A class whose fields carry class-validator's decorators. */
export type Shape = new () => object;

export interface NestedMember {
  key: string;
  shape: Shape;
  /** Whether the member is one object of that shape, a list of them, or a map of them by name. */
  holds: 'one' | 'list' | 'map';
  dropsUnknown: boolean;
}

const nestedMembers = new Map<object, NestedMember[]>();

/** The members that have a shape of their own, inherited ones included. */
export function nestedMembersOf(shape: object | null): NestedMember[] {
  return shape ? (nestedMembers.get(shape) ?? nestedMembersOf(Object.getPrototypeOf(shape) as object)) : [];
}

export function addNestedMember(shape: object, nested: NestedMember): void {
  nestedMembers.set(shape, [...nestedMembersOf(shape), nested]);
}

/**
 * Checks a payload against its message class, to its full depth, or throws a refusal that names the member.
 * The result is plain data. It keeps members that the class does not know, which a newer peer may send.
 *
 * `@ValidateNested` would need class-transformer to build the nested instances, and class-transformer
 * loses keys such as `constructor` and `__proto__` from users' maps.
 */
export function checkMessage(type: Shape, payload: unknown): object {
  if (!isObject(payload)) throw new Refusal('malformed', `a ${type.name} must be an object`);
  return checkObject(type, payload, '', false);
}

function checkObject(shape: Shape, value: unknown, path: string, dropsUnknown: boolean): object {
  if (!isObject(value)) throw invalid(path, 'must be an object');
  // A new instance has one key for each declared field. Nothing else from the payload is copied into it.
  const declared = new shape() as Record<string, unknown>;
  for (const key in declared) declared[key] = own(value, key);
  const [error] = validateSync(declared);
  if (error) throw refusalOf(error, path);

  const checked = dropsUnknown
    ? Object.fromEntries(Object.entries(value).filter(([key]) => Object.hasOwn(declared, key)))
    : { ...value };
  for (const nested of nestedMembersOf(shape)) {
    const inner = declared[nested.key];
    if (inner === undefined || inner === null) continue;
    const innerPath = path ? `${path}.${nested.key}` : nested.key;
    checked[nested.key] = checkNested(nested, inner, innerPath, dropsUnknown || nested.dropsUnknown);
  }
  return checked;
}

/** `value` is known to be the list or object that the member is declared to hold. */
function checkNested({ shape, holds }: NestedMember, value: object, path: string, drops: boolean): object {
  switch (holds) {
    case 'one':
      return checkObject(shape, value, path, drops);
    case 'list':
      return (value as unknown[]).map((item, index) => checkObject(shape, item, `${path}[${index}]`, drops));
    case 'map':
      return Object.fromEntries(
        Object.entries(value).map(([key, item]) => [key, checkObject(shape, item, member(path, key), drops)]),
      );
  }
}

function refusalOf({ property, value, constraints = {} }: ValidationError, path: string): Refusal {
  const reasons = Object.values(constraints);
  if (!path) return new Refusal('malformed', reasons.join('; '), property);
  // class-validator starts each reason with the member's name, which the refusal's field already gives.
  const reason = reasons.map((each) => each.replace(`${property} `, '')).join('; ');
  return invalid(`${path}.${property}`, value === undefined ? 'is required' : reason);
}
