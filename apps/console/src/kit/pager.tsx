import type { VNode } from 'preact';
import { amended, visit } from '../shell/place';
import { Button } from './controls';

interface Props {
  /** The cursors of this page and of the next. */
  before: string | undefined;
  next: string | null;
}

function turnTo(before: string | undefined): void {
  visit(amended({ before }));
  scrollTo(0, 0);
}

/** For a list that starts with the newest. Each page has its own address, so Back gives the one before. */
export const Pager = ({ before, next }: Props): VNode | null =>
  before || next ? (
    <nav class="pager" aria-label="More">
      <Button busy={!before} onClick={() => turnTo(undefined)}>
        Newest
      </Button>
      <Button busy={!next} onClick={() => turnTo(next ?? undefined)}>
        Older
      </Button>
    </nav>
  ) : null;
