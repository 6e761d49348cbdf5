/** Each kind of object is one kind of stream, told apart by the middle part of its UUID. */
export const INFIXES = {
  request: 'xvhdp',
  container: 'dz642',
  collection: '4zz18',
  link: 'o0j2j',
  project: 'j7d0g',
  user: 'tpzed',
  token: 'gj3su',
  executor: '7ekkf',
  repository: 's0uqq',
  application: '4pp11',
  tool: 't00l5',
  batch: 'b4tch',
} as const;

export type Kind = keyof typeof INFIXES;

export const KINDS = Object.keys(INFIXES) as Kind[];

const KIND_BY_INFIX = new Map<string, Kind>(KINDS.map((kind) => [INFIXES[kind], kind]));
const UUID = /^[a-z0-9]{5}-[a-z0-9]{5}-[a-z0-9]{15}$/;
const HASH = /^[0-9a-f]{32}\+(0|[1-9]\d{0,14})$/;

export const isUuid = (text: string): boolean => UUID.test(text);

export function kindOf(uuid: string): Kind | undefined {
  return isUuid(uuid) ? KIND_BY_INFIX.get(uuid.slice(6, 11)) : undefined;
}

export const uuidOf = (cluster: string, kind: Kind, tail: string): string =>
  `${cluster}-${INFIXES[kind]}-${tail}`;

/** The administrator that every cluster has. It owns all containers and needs no event to exist. */
export const systemUser = (cluster: string): string => uuidOf(cluster, 'user', '0'.repeat(15));

export const clusterOf = (uuid: string): string => uuid.slice(0, 5);

export const isSystemUser = (uuid: string): boolean => uuid === systemUser(clusterOf(uuid));

/** `md5+size`: the address of a block, and the portable data hash of a collection. */
export const isHash = (text: string): boolean => HASH.test(text);

export const EMPTY_HASH = 'd41d8cd98f00b204e9800998ecf8427e+0';

/** The fewest characters of a UUID's last part that can stand for the UUID. */
export const MIN_ID_PREFIX = 4;
