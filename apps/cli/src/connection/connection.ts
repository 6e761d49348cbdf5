import type { Api } from '@reprise/client';
import type { CommonOptions } from '../terminal/options';
import { connect } from './connect';

/** For a long command, during which a local stack may restart on another port. */
export class Connection {
  api: Api;

  constructor(private readonly options: CommonOptions) {
    this.api = connect(options);
  }

  /** Looks for the stack again, after a call to it has failed. */
  refresh(): void {
    try {
      this.api = connect(this.options);
    } catch {
      // A stack that is down has no address on file. The last known address is tried meanwhile.
    }
  }
}
