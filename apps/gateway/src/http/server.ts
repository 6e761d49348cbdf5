import http, { type IncomingMessage, type RequestListener, type Server } from 'node:http';
import type { Load } from '../limits/load';
import { bodyOf, isForm, MAX_FORM_BYTES } from './parameters';

const OVERRIDES = ['GET', 'PUT', 'PATCH', 'DELETE'];

/** Arvados clients send a GET whose URL would be long as a POST of a form, so routing has to look past the verb. */
async function overrideMethod(request: IncomingMessage): Promise<void> {
  const inUrl = new URLSearchParams(request.url?.split('?')[1]).get('_method');
  const inForm = isForm(request)
    ? new URLSearchParams((await bodyOf(request, MAX_FORM_BYTES)).toString()).get('_method')
    : null;
  const method = String(request.headers['x-http-method-override'] ?? inUrl ?? inForm).toUpperCase();
  if (OVERRIDES.includes(method)) request.method = method;
}

export function createServer(route: RequestListener, load: Load): Server {
  const options = { keepAliveTimeout: 75_000, requestTimeout: 0, maxHeaderSize: 64 * 2 ** 10 };
  return http.createServer(options, (request, response) => {
    load.track(request, response);
    if (request.method !== 'POST' || !request.url?.startsWith('/arvados/')) return route(request, response);
    // A body that could not be read fails again where the route asks for it, and is reported there.
    const proceed = (): void => route(request, response);
    overrideMethod(request).then(proceed, proceed);
  });
}
