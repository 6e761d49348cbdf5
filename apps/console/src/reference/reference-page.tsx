import './reference.css';
import type { VNode } from 'preact';
import { Loaded } from '../resources/loaded';
import { withQueryChanges, currentLocation, replaceLocation } from '../routing/location';
import { Search } from '../ui/controls';
import { Card, EmptyState, Heading } from '../ui/layout';
import { useStore } from '../ui/store';
import { useOpenApi, type OpenApi } from './openapi';
import { RouteEntry, type Route } from './route';

function routesMatching({ paths }: OpenApi, search: string): Route[] {
  const words = search.toLowerCase().split(/\s+/);
  return Object.entries(paths)
    .flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, operation]) => ({
        ...operation,
        path,
        method: method.replace(/^x-/, '').toUpperCase(),
      })),
    )
    .filter(({ method, path, summary, tags }) => {
      const text = [method, path, summary, ...tags].join(' ').toLowerCase();
      return words.every((word) => text.includes(word));
    });
}

function Sections({ api, search }: { api: OpenApi; search: string }): VNode {
  const routes = routesMatching(api, search);
  if (routes.length === 0) return <EmptyState icon="search" title="No route matches" />;
  return (
    <div class="stack">
      {api.tags.map(({ name }) => {
        const own = routes.filter(({ tags }) => tags.includes(name));
        return (
          own.length > 0 && (
            <Card key={name} title={name} flush>
              <ul class="divided">
                {own.map((route) => (
                  <RouteEntry key={route.method + route.path} route={route} api={api} />
                ))}
              </ul>
            </Card>
          )
        );
      })}
    </div>
  );
}

export function ReferencePage(): VNode {
  const { search = '' } = useStore(currentLocation).query;
  return (
    <>
      <Heading title="API" about="Every route of this gateway. The console uses nothing else.">
        <a class="button" href="/openapi.json">
          openapi.json
        </a>
      </Heading>
      <div class="row">
        <Search
          label="Search routes"
          value={search}
          onChange={(text) => replaceLocation(withQueryChanges({ search: text }))}
        />
      </div>
      <Loaded from={useOpenApi()}>{(api) => <Sections api={api} search={search} />}</Loaded>
    </>
  );
}
