import type { ArgumentMetadata, PipeTransform } from '@nestjs/common';
import { checkMessage } from '@reprise/contracts';

/** Checks each payload against the class that its handler declares. */
export class MessagePipe implements PipeTransform {
  transform(payload: unknown, { metatype }: ArgumentMetadata): unknown {
    // Nest runs pipes even for a handler that takes no parameter.
    if (!metatype) return undefined;
    // TypeScript records `Object` for an interface, and for a class that was imported with `import type`.
    if (metatype === Object) throw new Error("The handler's payload has no message class");
    return checkMessage(metatype, payload);
  }
}
