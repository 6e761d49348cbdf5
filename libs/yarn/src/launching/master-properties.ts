import type { z } from 'zod';
import { parse } from '@reprise/schema';
import type { Warn } from '../definitions/lenient';
import type { Properties } from '../definitions/service';

/** The properties that configure YARN's application master. It tracks which are read, to warn of the others. */
export class MasterProperties {
  private readonly unread: Set<string>;

  constructor(
    private readonly properties: Properties,
    private readonly field: string,
  ) {
    this.unread = new Set(Object.keys(properties).filter((key) => /^(yarn|docker)\./.test(key)));
  }

  get<T>(name: string, schema: z.ZodType<T>): T | undefined {
    const key = `yarn.service.${name}`;
    this.unread.delete(key);
    return Object.hasOwn(this.properties, key)
      ? parse(schema, this.properties[key]?.trim(), this.fieldOf(key))
      : undefined;
  }

  warnOfUnread(warn: Warn): void {
    for (const key of this.unread) warn(this.fieldOf(key), 'has no effect here');
  }

  private fieldOf(key: string): string {
    return `${this.field}[${JSON.stringify(key)}]`;
  }
}
