import './shell.css';
import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useErrorBoundary, useRef } from 'preact/hooks';
import { errorOf } from '../api/http';
import { ApplicationList } from '../applications/application-list';
import { ApplicationPage } from '../applications/application-page';
import { HistoryPage } from '../history/history-page';
import { Button } from '../kit/controls';
import { useStore } from '../kit/store';
import { Alert, Empty, Heading } from '../kit/surfaces';
import { whileVisible } from '../kit/waiting';
import { OverviewPage } from '../overview/overview-page';
import { ReferencePage } from '../reference/reference-page';
import { RequestList } from '../requests/request-list';
import { RequestPage } from '../requests/request-page';
import { token } from '../session/session';
import { Redeem, SignIn } from '../session/sign-in';
import { followLog } from '../time/feed';
import { useMoment } from '../time/moment';
import { position } from '../time/position';
import { PastBanner, TimeBar } from '../time/time-bar';
import { ToolList } from '../tools/tool-list';
import { ToolPage } from '../tools/tool-page';
import { Navigation } from './navigation';
import { Notices } from './notices';
import { linkTo, place } from './place';

function pageAt([section, id]: string[]): VNode {
  switch (section) {
    case undefined:
      return <OverviewPage />;
    case 'requests':
      return id ? <RequestPage uuid={id} /> : <RequestList />;
    case 'history':
      return <HistoryPage />;
    case 'applications':
      return id ? <ApplicationPage uuid={id} /> : <ApplicationList />;
    case 'tools':
      return id ? <ToolPage uuid={id} /> : <ToolList />;
    case 'api':
      return <ReferencePage />;
    default:
      return (
        <>
          <Heading title="Not found" />
          <Empty icon="search" title="The console has no such page">
            <a href={linkTo([])}>Go to the overview</a>
          </Empty>
        </>
      );
  }
}

/** A page that cannot be drawn does not take the others with it. */
function Guarded({ children }: { children: ComponentChildren }): VNode {
  const [error, retry] = useErrorBoundary((caught) => console.error(caught)) as [unknown, () => void];
  if (!error) return <>{children}</>;
  return (
    <Alert>
      <span>This page cannot be shown: {errorOf(error).message}</span>
      <Button onClick={retry}>Try again</Button>
    </Alert>
  );
}

function Console(): VNode {
  const { path } = useStore(place);
  const isPast = useStore(position) !== undefined;
  const moment = useMoment();
  const main = useRef<HTMLElement>(null);
  const page = path.join('/');
  const shown = useRef(page);

  useEffect(() => whileVisible(followLog), []);
  useEffect(() => {
    if (shown.current === page) return;
    shown.current = page;
    main.current?.focus();
    scrollTo(0, 0);
  }, [page]);

  return (
    <div class={`console ${isPast ? 'past' : ''}`}>
      <button type="button" class="button skip" onClick={() => main.current?.focus()}>
        Skip to the page
      </button>
      <Navigation />
      <div class="stage">
        {isPast && <PastBanner moment={moment} />}
        <main ref={main} tabIndex={-1}>
          <Guarded key={page}>{pageAt(path)}</Guarded>
        </main>
        <Notices />
        <TimeBar moment={moment} />
      </div>
    </div>
  );
}

export function App(): VNode {
  const { path, query } = useStore(place);
  const session = useStore(token);
  if (path[0] === 'sign-in') return <Redeem code={query.code ?? ''} />;
  return session ? <Console key={session} /> : <SignIn />;
}
