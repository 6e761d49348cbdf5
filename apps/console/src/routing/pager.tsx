import type { VNode } from 'preact';
import { Button } from '../ui/controls';
import { withQueryChanges, navigate } from './location';

interface Props {
  /** The cursors of this page and of the next. */
  before: string | undefined;
  next: string | null;
}

function goToPage(before: string | undefined): void {
  navigate(withQueryChanges({ before }));
  scrollTo(0, 0);
}

/** Pages through a newest-first list. Each page has its own URL, so the Back button returns to the previous page. */
export const Pager = ({ before, next }: Props): VNode | null =>
  before || next ? (
    <nav class="pager" aria-label="More">
      <Button busy={!before} onClick={() => goToPage(undefined)}>
        Newest
      </Button>
      <Button busy={!next} onClick={() => goToPage(next ?? undefined)}>
        Older
      </Button>
    </nav>
  ) : null;
