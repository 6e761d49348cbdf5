import { isRefusal, Refusal } from '@reprise/domain';

export const entryField = (index: number): string => `requests[${index}]`;

/** Runs the checks of one request, and makes a refusal name its field as a part of the batch's field `parent`. */
export async function asPartOf<T>(parent: string, check: () => Promise<T> | T): Promise<T> {
  try {
    return await check();
  } catch (error) {
    if (!isRefusal(error)) throw error;
    const { code, reason, field } = error;
    throw new Refusal(code, reason, !field ? parent : `${parent}${field.startsWith('[') ? '' : '.'}${field}`);
  }
}
