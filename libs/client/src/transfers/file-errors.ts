import { getSystemErrorMap } from 'node:util';

/** Turns a failed system call into "Cannot ACTION FILE: REASON", with the same `code`. Other errors stay as they are. */
export function fileError(action: 'read' | 'write', file: string, error: unknown): unknown {
  const { errno, code } = (error ?? {}) as NodeJS.ErrnoException;
  if (errno === undefined) return error;
  const reason = getSystemErrorMap().get(errno)?.[1] ?? code;
  return Object.assign(new Error(`Cannot ${action} ${file}: ${reason} (${code}).`, { cause: error }), {
    code,
  });
}

/** Runs `work`, and names `file` in the error if a system call fails. */
export async function writing<T>(file: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw fileError('write', file, error);
  }
}
