import { formatBytes } from '../terminal/format';

const SHORTAGE_OF_RAM = /needs (\d+) for ram, and (no executor has more than )?(\d+)/g;

/** The stack gives a shortage of memory in bytes. This gives it in units that a person reads. */
export const withSizes = (message: string): string =>
  message.replace(
    SHORTAGE_OF_RAM,
    (_, need: string, limit: string = '', room: string) =>
      `needs ${formatBytes(Number(need))} of memory, and ${limit}${formatBytes(Number(room))}`,
  );
