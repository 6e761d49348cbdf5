import { isObject, member, own, sameJson, type Container, type Difference, type Json } from '@reprise/domain';
import { recordOf } from '../resources/catalog';

const COMPARED = [
  'entrypoint',
  'command',
  'cwd',
  'environment',
  'mounts',
  'output_path',
  'output_glob',
  'runtime_constraints',
];

function compare(field: string, from: Json | undefined, to: Json | undefined): Difference[] {
  if (from !== undefined && to !== undefined && sameJson(from, to)) return [];
  if (isObject(from) && isObject(to) && from.kind === to.kind) {
    const keys = [...new Set([...Object.keys(from), ...Object.keys(to)])].sort();
    return keys.flatMap((key) => {
      const [before, after] = [own(from, key), own(to, key)];
      return before === after ? [] : compare(member(field, key), before, after);
    });
  }
  if (Array.isArray(from) && Array.isArray(to) && from.length === to.length) {
    return from.flatMap((item, index) => compare(`${field}[${index}]`, item, to[index]));
  }
  return [{ field, from, to }];
}

/** Everything that kept `later` from being the same computation as `earlier`, under the API's names. */
export function differencesBetween(earlier: Container, later: Container): Difference[] {
  const [before, after] = [recordOf('container', earlier), recordOf('container', later)];
  // With one fingerprint, anything else that differs is only spelled in another way.
  const fields = earlier.fingerprint === later.fingerprint ? ['runtime_constraints'] : COMPARED;
  const found = fields.flatMap((field) => compare(field, before[field], after[field]));
  if (earlier.spec.image.identity !== later.spec.image.identity) {
    found.unshift({ field: 'container_image', from: before.container_image, to: after.container_image });
  }
  // Even their keyed hashes stay unseen.
  if (earlier.spec.secrets !== later.spec.secrets) found.push({ field: 'secret_mounts' });
  if (earlier.spec.secretEnvironment !== later.spec.secretEnvironment)
    found.push({ field: 'secret_environment' });
  if (found.length === 0 && earlier.fingerprint !== later.fingerprint)
    found.push({ field: 'fingerprint', from: earlier.fingerprint, to: later.fingerprint });
  return found;
}

/** The candidate with the fewest differences, among equals the latest. One that runs another program is far off. */
export function nearestTo(container: Container, candidates: Container[]): Container | undefined {
  const distance = (other: Container): number =>
    differencesBetween(other, container).reduce(
      (sum, { field }) => sum + (field.startsWith('command') ? 3 : 1),
      0,
    );
  const ranked = candidates.map((other) => ({ other, distance: distance(other) }));
  return ranked.sort(
    (a, b) => a.distance - b.distance || b.other.createdPosition - a.other.createdPosition,
  )[0]?.other;
}
