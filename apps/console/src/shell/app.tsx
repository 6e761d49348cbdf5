import './shell.css';
import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useErrorBoundary, useRef } from 'preact/hooks';
import { errorOf } from '../api/http';
import { ApplicationList } from '../applications/application-list';
import { ApplicationPage } from '../applications/application-page';
import { HistoryPage } from '../history/history-page';
import { OverviewPage } from '../overview/overview-page';
import { ReferencePage } from '../reference/reference-page';
import { RequestList } from '../requests/request-list';
import { RequestPage } from '../requests/request-page';
import { linkTo, currentLocation } from '../routing/location';
import { token } from '../session/session';
import { RedeemSignInLink, SignIn } from '../sign-in/sign-in';
import { PastBanner, TimeBar } from '../time-bar/time-bar';
import { useMoment } from '../time-bar/use-moment';
import { followLog } from '../time/log-head';
import { position } from '../time/position';
import { ToolList } from '../tools/tool-list';
import { ToolPage } from '../tools/tool-page';
import { Button } from '../ui/controls';
import { Alert, EmptyState, Heading } from '../ui/layout';
import { Notifications } from '../ui/notifications';
import { useStore } from '../ui/store';
import { whileVisible } from '../ui/waiting';
import { Navigation } from './navigation';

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
          <EmptyState icon="search" title="The console has no such page">
            <a href={linkTo([])}>Go to the overview</a>
          </EmptyState>
        </>
      );
  }
}

/** Catches a page's rendering error, so that the rest of the console keeps working. */
function ErrorBoundary({ children }: { children: ComponentChildren }): VNode {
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
  const { path } = useStore(currentLocation);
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
      <div class="content">
        {isPast && <PastBanner moment={moment} />}
        <main ref={main} tabIndex={-1}>
          <ErrorBoundary key={page}>{pageAt(path)}</ErrorBoundary>
        </main>
        <Notifications />
        <TimeBar moment={moment} />
      </div>
    </div>
  );
}

export function App(): VNode {
  const { path, query } = useStore(currentLocation);
  const session = useStore(token);
  if (path[0] === 'sign-in') return <RedeemSignInLink code={query.code ?? ''} />;
  return session ? <Console key={session} /> : <SignIn />;
}
