import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { CodeBlock } from '../ui/layout';
import type { Content, OpenApi, Operation, Schema } from './openapi';

export interface Route extends Operation {
  method: string;
  path: string;
}

interface Row {
  name: string;
  required: boolean;
  schema: Schema;
  description?: string;
}

const nameOf = (reference: string): string => reference.slice(reference.lastIndexOf('/') + 1);

function typeOf(schema: Schema): string {
  const { $ref, type = 'any', items, enum: choices, anyOf = schema.oneOf } = schema;
  if ($ref) return nameOf($ref);
  if (anyOf) return [...new Set(anyOf.map(typeOf))].join(' | ');
  if (schema.const) return schema.const;
  if (choices && choices.length < 15) return choices.join(' | ');
  return items ? `${typeOf(items)}[]` : [type].flat().join(' | ');
}

const Rows = ({ rows }: { rows: Row[] }): VNode => (
  <dl class="members">
    {rows.map(({ name, required, schema, description = schema.description }) => (
      <div key={name}>
        <dt class="mono">{name}</dt>
        <dd>
          <span class="muted">
            {typeOf(schema)}
            {required && ', required'}
          </span>
          {description && ` · ${description}`}
        </dd>
      </div>
    ))}
  </dl>
);

function Body({ title, content = {}, api }: { title: string; content?: Content; api: OpenApi }): VNode {
  const [type, { schema: given = {} } = {}] = Object.entries(content)[0] ?? [];
  const { properties = {}, required = [] } = given.$ref
    ? (api.components.schemas[nameOf(given.$ref)] ?? {})
    : given;
  return (
    <div>
      <h3>
        {title} <span class="muted">{(given.$ref ?? given.items?.$ref) ? typeOf(given) : type}</span>
      </h3>
      <Rows
        rows={Object.entries(properties).map(([name, schema]) => ({
          name,
          schema,
          required: required.includes(name),
        }))}
      />
    </div>
  );
}

function curlOf({ method, path, security, requestBody, parameters }: Route): string {
  const query = parameters
    .filter((each) => each.in === 'query' && each.required)
    .map(({ name }) => `${name}={${name}}`);
  const url = `${location.origin}${path}${query.length ? `?${query.join('&')}` : ''}`;
  const [type] = Object.keys(requestBody?.content ?? {});
  return [
    `curl${method === 'GET' ? '' : ` -X ${method}`} "${url.replace(/\{(\w+)\}/g, (_, name: string) => name.toUpperCase())}"`,
    ...(security ? [] : ['-H "Authorization: Bearer $REPRISE_TOKEN"']),
    ...(type ? [`-H 'Content-Type: ${type}' --data-binary @FILE`] : []),
  ].join(' \\\n  ');
}

export function RouteEntry({ route, api }: { route: Route; api: OpenApi }): VNode {
  const [open, setOpen] = useState(false);
  const { method, path, summary, description, security, parameters, requestBody, responses } = route;
  const [status, response] = Object.entries(responses)[0] ?? [];
  return (
    <li>
      <button type="button" class="item route" aria-expanded={open} onClick={() => setOpen(!open)}>
        <span class={`method mono ${method.toLowerCase()}`}>{method}</span>
        <span class="mono">{path}</span>
        <span class="muted">{summary}</span>
      </button>
      {open && (
        <div class="route-details stack tight">
          {(description ?? security) && <p>{description ?? 'It needs no token.'}</p>}
          <CodeBlock label={`Example of ${method} ${path}`}>{curlOf(route)}</CodeBlock>
          {parameters.length > 0 && (
            <div>
              <h3>Parameters</h3>
              <Rows rows={parameters} />
            </div>
          )}
          {requestBody && <Body title="Takes" content={requestBody.content} api={api} />}
          <Body title={`Gives ${status}`} content={response?.content} api={api} />
        </div>
      )}
    </li>
  );
}
