import type { Api } from '@reprise/client';
import type { TemporaryLink } from '@reprise/replies';
import { connect } from '../connection/connect';
import type { CommonOptions } from '../terminal/options';
import { print } from '../terminal/output';

export async function signInLink(api: Api): Promise<{ url: string; expires_at: string }> {
  const { path, expires_at } = await api.http.json<TemporaryLink>('POST', '/v1/sign-in/links');
  return { url: new URL(path, api.http.url).href, expires_at };
}

export async function printLink(options: CommonOptions): Promise<void> {
  const link = await signInLink(connect(options));
  print(options.json ? JSON.stringify(link) : link.url);
}
