import { Module } from '@nestjs/common';
import { NodeRecords } from '../nodes/node-records';
import { StatusController } from './status.controller';

@Module({ controllers: [StatusController], providers: [NodeRecords] })
export class StatusModule {}
