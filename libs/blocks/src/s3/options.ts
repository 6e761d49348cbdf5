import { SettingError, type Settings } from '@reprise/platform';

export interface BucketOptions {
  name: string;
  /** Empty, or ends with a slash. */
  prefix: string;
  region: string;
  /** By default, Amazon's. */
  endpoint?: string;
  /** Without these, the SDK looks in its usual places. */
  credentials?: { accessKeyId: string; secretAccessKey: string };
  /** How long the server may send nothing while a call waits for it. */
  silenceMs: number;
}

const [KEY_ID, SECRET] = ['REPRISE_S3_ACCESS_KEY_ID', 'REPRISE_S3_SECRET_ACCESS_KEY'];
const DETAILS = [
  'REPRISE_S3_PREFIX',
  'REPRISE_S3_REGION',
  'REPRISE_S3_ENDPOINT',
  'REPRISE_S3_TIMEOUT_SECONDS',
  KEY_ID,
  SECRET,
];

/** Undefined if no bucket is named. */
export function bucketOptions(settings: Settings): BucketOptions | undefined {
  const name = settings.optional('REPRISE_S3_BUCKET');
  if (name === undefined) {
    const stray = DETAILS.find((detail) => settings.optional(detail));
    if (stray) throw new SettingError(`${stray} is set, but REPRISE_S3_BUCKET is not.`);
    return undefined;
  }
  if (settings.optional('REPRISE_BLOCKS_DIR'))
    throw new SettingError('REPRISE_S3_BUCKET and REPRISE_BLOCKS_DIR are both set. Choose one block store.');
  if (!/^[\w.-]+$/.test(name))
    throw new SettingError(
      "REPRISE_S3_BUCKET must be a bucket's name alone. A path goes in REPRISE_S3_PREFIX.",
    );
  return {
    name,
    prefix: prefixOf(settings),
    region: settings.optional('REPRISE_S3_REGION') ?? 'us-east-1',
    endpoint: endpointOf(settings),
    credentials: credentialsOf(settings),
    silenceMs: settings.number('REPRISE_S3_TIMEOUT_SECONDS', 120, 0.1) * 1000,
  };
}

function prefixOf(settings: Settings): string {
  const parts = (settings.optional('REPRISE_S3_PREFIX') ?? '').split('/').filter(Boolean);
  if (parts.some((part) => /^\.\.?$/.test(part)))
    throw new SettingError('REPRISE_S3_PREFIX cannot have "." or ".." in its path.');
  return parts.map((part) => `${part}/`).join('');
}

function endpointOf(settings: Settings): string | undefined {
  const endpoint = settings.optional('REPRISE_S3_ENDPOINT');
  if (endpoint !== undefined && !(/^https?:\/\/[^@?#]+$/.test(endpoint) && URL.canParse(endpoint)))
    throw new SettingError(
      'REPRISE_S3_ENDPOINT must be an http:// or https:// URL, with no credentials or query.',
    );
  return endpoint;
}

function credentialsOf(settings: Settings): BucketOptions['credentials'] {
  if (!settings.optional(KEY_ID) && !settings.optional(SECRET)) return undefined;
  return {
    accessKeyId: settings.required(KEY_ID, `the id that goes with ${SECRET}`),
    secretAccessKey: settings.required(SECRET, `the secret that goes with ${KEY_ID}`),
  };
}
