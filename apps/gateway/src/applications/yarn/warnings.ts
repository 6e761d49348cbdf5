import type { FastifyReply } from 'fastify';
import type { FieldWarning, Warn } from '@reprise/yarn';

const MAX_WARNINGS = 10;
const MAX_WARNING_LENGTH = 200;

export const describeWarning = ({ field, message }: FieldWarning): string => `${field}: ${message}`;

/** Reports warnings in the `Warning` header, because a 204 has no body in which to say what was ignored. */
export function warnInHeader(reply: FastifyReply): Warn {
  const values: string[] = [];
  return (field, message) => {
    if (values.length === MAX_WARNINGS) return;
    const ascii = describeWarning({ field, message }).replace(/[^ -~]/g, '?');
    values.push(`299 - ${JSON.stringify(ascii.slice(0, MAX_WARNING_LENGTH))}`);
    reply.header('warning', values.join(', '));
  };
}
