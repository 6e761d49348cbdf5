import fs from 'node:fs/promises';
import path from 'node:path';
import type { FastifyReply } from 'fastify';
import { notFound, own } from '@reprise/domain';
import { codeOf } from '@reprise/platform';
import { BYTES, Route, Routes, streamed, type AnonymousCall, type Path } from '../http/route';

/** Where the build puts the page, beside the compiled services. */
const FOLDER = path.join(__dirname, '../../../console');

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
  '.woff2': 'font/woff2',
};

/** Only the console's own files run, nothing is loaded from elsewhere, and no text can become markup. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "font-src 'self'",
  "connect-src 'self'",
  "img-src 'self' blob:",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join('; ');

const SECURITY_HEADERS = {
  'content-security-policy': POLICY,
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
};

/** The console's files. They hold no data: the page asks the API for that, with a token. */
@Routes('', { section: 'Console' })
export class ConsoleController {
  @Route('GET', '', {
    summary: "Load the console's page.",
    access: 'anyone',
    unlimited: true,
    reply: streamed('text/html'),
  })
  page({ reply }: AnonymousCall): Promise<void> {
    return this.send(reply, 'index.html', 'no-cache');
  }

  /** An asset's name has the hash of its content in it. */
  @Route('GET', 'assets/:name', {
    summary: "Load one of the console's files.",
    access: 'anyone',
    unlimited: true,
    reply: streamed('*/*'),
  })
  asset({ reply }: AnonymousCall, { name }: Path<'name'>): Promise<void> {
    if (!/^\w[\w.-]{0,100}$/.test(name)) throw notFound(`The asset ${name}`);
    return this.send(reply, `assets/${name}`, 'public, max-age=31536000, immutable');
  }

  private async send(reply: FastifyReply, file: string, caching: string): Promise<void> {
    const bytes = await fs.readFile(path.join(FOLDER, file)).catch((error: unknown) => {
      throw codeOf(error) === 'ENOENT' ? notFound(`The file ${file}`) : error;
    });
    const type = own(TYPES, path.extname(file)) ?? BYTES;
    await reply.headers({ ...SECURITY_HEADERS, 'content-type': type, 'cache-control': caching }).send(bytes);
  }
}
