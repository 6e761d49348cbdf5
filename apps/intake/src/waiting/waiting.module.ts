import { Module } from '@nestjs/common';
import { RequestsModule } from '../requests/requests.module';
import { Blocker } from './blocker';
import { WaitTriggers } from './triggers';
import { WaitAdvancer } from './wait-advancer';
import { Waiters } from './waiters';

@Module({ imports: [RequestsModule], providers: [Waiters, WaitAdvancer, Blocker, WaitTriggers] })
export class WaitingModule {}
