import { Readable } from 'node:stream';
import {
  CopyObjectCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  S3Client,
  type S3ServiceException,
} from '@aws-sdk/client-s3';
import { Refusal, unavailable } from '@reprise/domain';
import { messageOf } from '@reprise/platform';
import type { ByteRange } from '../store/block-store';
import type { Draft } from '../store/draft';
import type { BucketOptions } from './options';
import { failingOnSilence } from './silence';

const CONNECT_MS = 5000;

type Failure = Error & Partial<Pick<S3ServiceException, '$metadata'>>;

const statusOf = (error: unknown): number | undefined => (error as Failure).$metadata?.httpStatusCode;

/** For `.catch`: an object that is not there gives undefined. A bucket that is not there is a failure. */
function ifAbsent(error: unknown): undefined {
  if (statusOf(error) === 404 && (error as Failure).name !== 'NoSuchBucket') return undefined;
  throw error;
}

/** When a call fails because its server is silent. */
type Timeouts =
  { socketTimeout: number } | { socketTimeout: 0; requestTimeout: number; throwOnRequestTimeout: true };

function connect({ region, endpoint, credentials }: BucketOptions, timeouts: Timeouts): S3Client {
  // A download holds its connection for as long as its reader takes, so other calls must not queue for a socket.
  const agent = { keepAlive: true, maxSockets: Infinity };
  return new S3Client({
    region,
    endpoint,
    credentials,
    forcePathStyle: endpoint !== undefined,
    // Uploads carry their MD5, which every server checks. The newer checksums would cost a second hash.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    requestHandler: { connectionTimeout: CONNECT_MS, ...timeouts, httpAgent: agent, httpsAgent: agent },
    // The SDK's warnings are not JSON, and each comes with an error that is reported.
    logger: { debug() {}, info() {}, warn() {}, error() {} },
  });
}

/** The S3 calls that the block store needs. Keys are relative to the prefix. */
export class Bucket {
  private readonly client: S3Client;
  /** A socket's time-out cannot tell a silent server from a slow reader, so this client times only the headers. */
  private readonly downloader: S3Client;

  constructor(private readonly options: BucketOptions) {
    const { silenceMs } = options;
    this.client = connect(options, { socketTimeout: silenceMs });
    this.downloader = connect(options, {
      socketTimeout: 0,
      requestTimeout: silenceMs,
      throwOnRequestTimeout: true,
    });
  }

  /** When an object was written, in milliseconds. Undefined if there is none. */
  async writtenAt(key: string): Promise<number | undefined> {
    const head = await this.translateErrors(
      this.client.send(new HeadObjectCommand(this.at(key))).catch(ifAbsent),
    );
    return head && (head.LastModified?.getTime() ?? Infinity);
  }

  async get(key: string, range?: ByteRange): Promise<Readable | undefined> {
    const Range = range && `bytes=${range.offset}-${range.offset + range.length - 1}`;
    const command = new GetObjectCommand({ ...this.at(key), Range });
    const object = await this.translateErrors(this.downloader.send(command).catch(ifAbsent));
    return object && failingOnSilence(object.Body as Readable, this.options.silenceMs);
  }

  async putEmpty(key: string): Promise<void> {
    const command = new PutObjectCommand({ ...this.at(key), Body: '', ContentLength: 0 });
    await this.translateErrors(this.client.send(command));
  }

  /** False if the key is taken, or somebody else is writing it. */
  create(key: string, draft: Draft): Promise<boolean> {
    const command = new PutObjectCommand({
      ...this.at(key),
      Body: Readable.from(draft.bytes(), { objectMode: false }),
      ContentLength: draft.size,
      ContentMD5: Buffer.from(draft.address.slice(0, 32), 'hex').toString('base64'),
      IfNoneMatch: '*',
    });
    const taken = (error: unknown): false => {
      if (statusOf(error) === 412 || statusOf(error) === 409) return false;
      throw error;
    };
    return this.translateErrors(this.client.send(command).then(() => true, taken));
  }

  /** Copies inside the server. False if there is no such source. */
  async copy(from: string, to: string): Promise<boolean> {
    const { Bucket, Key } = this.at(from);
    const CopySource = [Bucket, ...Key.split('/')].map(encodeURIComponent).join('/');
    const command = new CopyObjectCommand({ ...this.at(to), CopySource });
    return (await this.translateErrors(this.client.send(command).catch(ifAbsent))) !== undefined;
  }

  async delete(key: string): Promise<void> {
    await this.translateErrors(this.client.send(new DeleteObjectCommand(this.at(key))).catch(ifAbsent));
  }

  /** The rest of each key that begins with `start`, in order. */
  async *list(start: string): AsyncGenerator<string> {
    const { Bucket, Key: Prefix } = this.at(start);
    let ContinuationToken: string | undefined;
    do {
      const command = new ListObjectsV2Command({ Bucket, Prefix, ContinuationToken });
      const page = await this.translateErrors(this.client.send(command));
      for (const { Key = '' } of page.Contents ?? []) yield Key.slice(Prefix.length);
      ContinuationToken = page.NextContinuationToken;
    } while (ContinuationToken);
  }

  /** Throws unless the bucket can be listed. */
  async check(): Promise<void> {
    const { Bucket, Key: Prefix } = this.at('');
    await this.translateErrors(this.client.send(new ListObjectsV2Command({ Bucket, Prefix, MaxKeys: 1 })));
  }

  private at(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.options.name, Key: this.options.prefix + key };
  }

  /** Turns a temporary failure into a refusal, after which clients try again. */
  private async translateErrors<T>(call: Promise<T>): Promise<T> {
    try {
      return await call;
    } catch (error) {
      const [status, { name }] = [statusOf(error), error as Failure];
      if (status === 507 || /QuotaExceeded|StorageFull/.test(name))
        throw new Refusal('storage-full', 'the block store is full');
      if (status === undefined || status >= 500 || status === 429 || name === 'RequestTimeout')
        throw unavailable(`the block store cannot be reached: ${messageOf(error)}`);
      throw new Error(`The bucket ${this.options.name} answered ${status} ${name}: ${messageOf(error)}`, {
        cause: error,
      });
    }
  }
}
